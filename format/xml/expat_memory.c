#include "format/xml/expat_memory.h"

#include "base/versioned/region.h"

/* expat passes its allocator no context. */
static _Thread_local Region *parser_region;

static void *allocate(size_t size) {
    return region_allocate(parser_region, size);
}

static void *reallocate(void *block, size_t size) {
    return region_resize(parser_region, block, size);
}

static void release(void *block) {
    region_free(parser_region, block);
}

XML_Parser expat_memory_create_parser(Task *task, char separator) {
    static const XML_Memory_Handling_Suite SUITE = {allocate, reallocate, release};
    parser_region = region_create(task);
    return task_require(task, XML_ParserCreate_MM("UTF-8", &SUITE, (char[]){separator, '\0'}));
}
