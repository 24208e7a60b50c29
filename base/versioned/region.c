#include "base/versioned/region.h"

#include "base/memory.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* The header in front of each allocation. Blocks form rings, each with one that is only a head. */
typedef struct Block {
    struct Block *next;
    struct Block *previous;
    uint64_t size : 63;
    bool mapped : 1; /* it has pages of a slab, and is not from malloc */
    uint64_t edit;
} Block;

/* Pages that the open edit has not handed out yet. */
typedef struct {
    char *start;
    size_t size;
    size_t least_block;
} Slab;

struct Region {
    atomic_size_t references;
    Task *task;
    bool charges_task;
    uint64_t edit;
    size_t bytes;
    size_t committed_bytes;
    Slab slab;
    Block settled; /* in the last committed version and still in use */
    Block fresh;   /* allocated by the open edit */
    Block retired; /* freed by the open edit, but in the last committed version */
};

static void ring_clear(Block *head) {
    head->next = head;
    head->previous = head;
}

static void ring_add(Block *head, Block *block) {
    block->next = head->next;
    block->previous = head;
    head->next->previous = block;
    head->next = block;
}

static void ring_remove(Block *block) {
    block->previous->next = block->next;
    block->next->previous = block->previous;
}

static void ring_move(Block *to, Block *from) {
    if (from->next == from)
        return;
    from->previous->next = to->next;
    to->next->previous = from->previous;
    to->next = from->next;
    to->next->previous = to;
    ring_clear(from);
}

/* Empties the ring into a list that ends in `rest`. */
static Garbage *ring_take(Block *head, Garbage *rest) {
    head->previous->next = rest;
    Garbage *list = head->next;
    ring_clear(head);
    return list;
}

static void free_block(Block *block) {
    if (block->mapped)
        memory_unmap(block, sizeof *block + block->size);
    else
        free(block);
}

static void drop_slab(Region *region) {
    if (region->slab.size)
        memory_unmap(region->slab.start, region->slab.size);
    region->slab = (Slab){0};
}

static void release_region(void *region) {
    region_release(region);
}

Region *region_create(Task *task) {
    Region *region = task_require(task, calloc(1, sizeof *region));
    atomic_init(&region->references, 1);
    ring_clear(&region->settled);
    ring_clear(&region->fresh);
    ring_clear(&region->retired);
    region_begin(region, task);
    task_defer(task, release_region, region);
    return region;
}

Region *region_retain(Region *region) {
    atomic_fetch_add(&region->references, 1);
    return region;
}

void region_release(Region *region) {
    if (atomic_fetch_sub(&region->references, 1) > 1)
        return;
    region_rollback(region);
    region_free_garbage(ring_take(&region->settled, NULL));
    free(region);
}

void region_begin(Region *region, Task *task) {
    assert(!region->task && "a region has one open edit at a time");
    region->task = task;
    region->edit++;
    region->charges_task = false;
}

void region_charge_task(Region *region) {
    assert(region->task && !region->committed_bytes);
    region->task->memory += region->bytes;
    region->charges_task = true;
}

void region_commit(Region *region, Garbage **garbage) {
    assert(region->task);
    ring_move(&region->settled, &region->fresh);
    *garbage = ring_take(&region->retired, *garbage);
    drop_slab(region);
    region->committed_bytes = region->bytes;
    region->task = NULL;
}

void region_rollback(Region *region) {
    region_free_garbage(ring_take(&region->fresh, NULL));
    ring_move(&region->settled, &region->retired);
    drop_slab(region);
    region->bytes = region->committed_bytes;
    region->task = NULL;
}

void region_free_garbage(Garbage *garbage) {
    while (garbage) {
        Block *next = garbage->next;
        free_block(garbage);
        garbage = next;
    }
}

static Block *header_of(const void *block) {
    return (Block *)(uintptr_t)block - 1;
}

/* Freeing a block splits the slab's mapping in two, and a process may have only about 65,000
 * mappings. So only large blocks come from the slab, and at most MOST_BLOCKS of them. */
void region_expect(Region *region, size_t bytes) {
    enum { MOST_BLOCKS = 1024, LEAST_BLOCK = 16 * KIB };
    drop_slab(region);
    size_t size = roundup(bytes, HUGE_PAGE);
    char *start = bytes >= 2 * HUGE_PAGE ? memory_map(size) : NULL;
    if (start)
        region->slab = (Slab){start, size, MAX(size / MOST_BLOCKS, LEAST_BLOCK)};
}

/* NULL if the slab is not for a block of that size. */
static void *carve(Slab *slab, size_t size) {
    if (size < slab->least_block || size > slab->size)
        return NULL;
    char *block = slab->start;
    slab->start += memory_in_pages(size);
    slab->size -= memory_in_pages(size);
    return block;
}

void *region_allocate(Region *region, size_t size) {
    assert(region->task);
    if (region->charges_task) {
        task_require_room(region->task, sizeof(Block) + size);
        region->task->memory += sizeof(Block) + size;
    }
    Block *carved = carve(&region->slab, sizeof(Block) + size);
    Block *block =
        carved ? carved : task_require(region->task, memory_allocate(sizeof *block + size));
    *block = (Block){.size = size & INT64_MAX, .mapped = carved != NULL, .edit = region->edit};
    ring_add(&region->fresh, block);
    region->bytes += sizeof *block + size;
    return block + 1;
}

void region_free(Region *region, const void *block) {
    assert(region->task);
    if (!block)
        return;
    Block *header = header_of(block);
    ring_remove(header);
    region->bytes -= sizeof *header + header->size;
    if (region->charges_task)
        region->task->memory -= sizeof *header + header->size;
    if (header->edit == region->edit)
        free_block(header);
    else
        ring_add(&region->retired, header);
}

void *region_resize(Region *region, void *block, size_t size) {
    void *copy = region_allocate(region, size);
    if (block)
        memcpy(copy, block, MIN(size, header_of(block)->size));
    region_free(region, block);
    return copy;
}

void *region_writable(Region *region, void *block) {
    assert(region->task);
    const Block *header = header_of(block);
    return header->edit == region->edit ? block : region_resize(region, block, header->size);
}

Task *region_task(const Region *region) {
    return region->task;
}

size_t region_bytes(const Region *region) {
    return region->bytes;
}

void *region_grow_column(Region *region, void *items, size_t count, size_t *capacity, size_t needed,
                         size_t size) {
    size_t larger = MAX(needed, *capacity + *capacity / 2 + (*capacity ? 4 : 0));
    void *moved = region_allocate(region, larger * size);
    if (count)
        memcpy(moved, items, count * size);
    region_free(region, items);
    *capacity = larger;
    return moved;
}
