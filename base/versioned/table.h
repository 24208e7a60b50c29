/* A table: a versioned array of records that can be changed in place (see region.h).
 *
 * It is a radix tree of small pages, so reading or editing a record costs O(log n), and an edit
 * copies one page per level. All zeros is an empty table. The caller passes the record's size. */
#pragma once

#include "base/versioned/region.h"
#include <assert.h>

/* Pages are small because every write copies those that it touches. */
enum { TABLE_PAGE_BITS = 4, TABLE_PAGE = 1 << TABLE_PAGE_BITS };

typedef struct {
    void *root;
    uint32_t count;
    uint32_t shift; /* how far to shift an index to get its slot in the root */
} Table;

static inline const void *table_get(const Table *table, uint32_t index, size_t size) {
    assert(index < table->count);
    const void *page = table->root;
    for (uint32_t shift = table->shift; shift; shift -= TABLE_PAGE_BITS)
        page = ((void *const *)page)[(index >> shift) % TABLE_PAGE];
    return (const char *)page + index % TABLE_PAGE * size;
}

/* The record, to change. The pointer is valid until the region's edit ends. */
void *table_edit(Region *region, Table *table, uint32_t index, size_t size);

/* Appends a record of zeros. */
void *table_append(Region *region, Table *table, size_t size);
/* Frees its pages, and leaves it empty. */
void table_clear(Region *region, Table *table);
