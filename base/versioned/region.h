/* A region: the memory of one structure that has many versions at once.
 *
 * One writer edits the structure while any number of readers use its older versions. The writer
 * never changes what a reader can see: it appends past the readers' counts, or copies a block and
 * frees the old one. Such a free is put off: region_commit hands the block over as garbage, to be
 * freed once the older versions have no readers. region_rollback undoes the edit instead, after
 * which the previous version is the newest again.
 *
 * Column, Table, PairSet and Dictionary are built on this. Each is a small struct whose copy is a
 * version. All functions but retain and release are for the writer only. */
#pragma once

#include "base/task.h"

typedef struct Region Region;

/* Blocks that only older versions use. NULL is none. */
typedef struct Block Garbage;

/* A new region, open for editing, which the task holds a reference to. */
Region *region_create(Task *task);

Region *region_retain(Region *region);

/* The last release frees every block. */
void region_release(Region *region);

/* Opens an edit, in which a failed allocation fails `task`. */
void region_begin(Region *region, Task *task);
void region_commit(Region *region, Garbage **garbage);
void region_rollback(Region *region);
void region_free_garbage(Garbage *garbage);

/* For the first edit of a new region: its blocks count against the task's limit of memory, as its
 * arenas do. They stay counted in the task's `memory` when the edit ends. */
void region_charge_task(Region *region);

void *region_allocate(Region *region, size_t size);

/* A hint that this edit will fill large blocks of about so many bytes in all. They then share huge
 * pages, which are much quicker to come by than small ones. */
void region_expect(Region *region, size_t bytes);

/* `block` may be NULL. */
void region_free(Region *region, const void *block);

/* A block of another size with the same contents, as far as they fit. `block` may be NULL. */
void *region_resize(Region *region, void *block, size_t size);

/* `block` itself if this edit allocated it, and otherwise a copy that replaces it. */
void *region_writable(Region *region, void *block);

/* The task of the open edit. */
Task *region_task(const Region *region);

/* The size of the newest version. */
size_t region_bytes(const Region *region);

/* A column: an array that only grows at its end. All zeros is an empty one. */
#define COLUMN(Type)                                                                               \
    struct {                                                                                       \
        Type *items;                                                                               \
        size_t count;                                                                              \
        size_t capacity;                                                                           \
    }

void *region_grow_column(Region *region, void *items, size_t count, size_t *capacity, size_t needed,
                         size_t size);

/* Makes room for `extra` more items: exactly that in a new column, with slack in a grown one. */
#define COLUMN_RESERVE(region, column, extra)                                                      \
    ((column)->count + (extra) > (column)->capacity                                                \
         ? (void)((column)->items = region_grow_column(                                            \
                      region, (column)->items, (column)->count, &(column)->capacity,               \
                      (column)->count + (extra), sizeof *(column)->items))                         \
         : (void)0)

#define COLUMN_PUSH(region, column, ...)                                                           \
    (COLUMN_RESERVE(region, column, 1), (column)->items[(column)->count] = (__VA_ARGS__),          \
     (void)(column)->count++)
