/* A document's blocks: which it has, and where a graph reads them from. */
#pragma once

#include "base/memory.h"
#include "graph/graph.h"
#include "storage/parcel.h"

/* Reading one value unpacks its whole block, while smaller blocks compress worse. Part of the
 * format. */
#define TEXT_BLOCK_SIZE (32 * KIB)

/* The block that has that byte of the heap. */
static inline BlockName block_of_heap(Heap heap, uint64_t offset) {
    return (BlockName){heap == HEAP_TEXT ? KEY_TEXT : KEY_VALUES, offset / TEXT_BLOCK_SIZE};
}

/* A block's bytes, from the store or from what the graph holds. `document` is a serial. */
Text blocks_get(const Graph *graph, Arena *arena, uint64_t document, BlockName name);

/* Hands all the stored blocks of a document to the sink, in parcels of about a megabyte. */
void blocks_send(Store *store, Arena *arena, uint64_t collection, const DocumentInfo *document,
                 ParcelSink sink);
