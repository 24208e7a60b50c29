#include "base/versioned/table.h"

#include <assert.h>
#include <string.h>

static void *writable_page(Region *region, void **link, size_t slot_size) {
    size_t size = TABLE_PAGE * slot_size;
    *link = *link ? region_writable(region, *link) : memset(region_allocate(region, size), 0, size);
    return *link;
}

void *table_edit(Region *region, Table *table, uint32_t index, size_t size) {
    assert(index < table->count);
    void **link = &table->root;
    for (uint32_t shift = table->shift; shift; shift -= TABLE_PAGE_BITS) {
        void **page = writable_page(region, link, sizeof *page);
        link = &page[(index >> shift) % TABLE_PAGE];
    }
    return (char *)writable_page(region, link, size) + index % TABLE_PAGE * size;
}

void *table_append(Region *region, Table *table, size_t size) {
    if (table->count >> table->shift == TABLE_PAGE) {
        void *taller = NULL;
        *(void **)writable_page(region, &taller, sizeof taller) = table->root;
        table->root = taller;
        table->shift += TABLE_PAGE_BITS;
    }
    table->count++;
    return table_edit(region, table, table->count - 1, size);
}

static void free_pages(Region *region, void *page, uint32_t shift) {
    for (size_t i = 0; page && shift && i < TABLE_PAGE; i++)
        free_pages(region, ((void **)page)[i], shift - TABLE_PAGE_BITS);
    region_free(region, page);
}

void table_clear(Region *region, Table *table) {
    free_pages(region, table->root, table->shift);
    *table = (Table){0};
}
