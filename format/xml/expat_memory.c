#include "format/xml/expat_memory.h"

#include "base/memory.h"
#include "base/versioned/region.h"

#include <string.h>

/* A parser makes about a hundred small allocations, which for a small document cost as much as
 * parsing it. So the first ones are cut from one block, and are never freed by themselves. */
enum { FIRST_BLOCK = 32 * KIB, LARGEST_CUT = 8 * KIB, CUT_HEADER = 16 };

/* expat passes its allocator no context. */
static _Thread_local struct {
    Region *region;
    char *first;
    size_t used;
} heap;

static bool is_cut(const void *block) {
    return (uintptr_t)block - (uintptr_t)heap.first < FIRST_BLOCK;
}

static void *allocate(size_t size) {
    if (size > LARGEST_CUT || heap.used + CUT_HEADER + size >= FIRST_BLOCK)
        return region_allocate(heap.region, size);
    char *header = memcpy(heap.first + heap.used, &size, sizeof size);
    heap.used += CUT_HEADER + roundup(size, (size_t)CUT_HEADER);
    return header + CUT_HEADER;
}

static void *reallocate(void *block, size_t size) {
    if (!is_cut(block))
        return region_resize(heap.region, block, size);
    size_t old_size;
    memcpy(&old_size, (char *)block - CUT_HEADER, sizeof old_size);
    return memcpy(allocate(size), block, MIN(size, old_size));
}

static void release(void *block) {
    if (!is_cut(block))
        region_free(heap.region, block);
}

XML_Parser expat_memory_create_parser(Task *task, char separator) {
    static const XML_Memory_Handling_Suite SUITE = {allocate, reallocate, release};
    heap.region = region_create(task);
    heap.first = region_allocate(heap.region, FIRST_BLOCK);
    heap.used = 0;
    return task_require(task, XML_ParserCreate_MM("UTF-8", &SUITE, (char[]){separator, '\0'}));
}
