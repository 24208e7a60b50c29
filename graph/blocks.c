#include "graph/blocks.h"

#include "base/codec.h"
#include "graph/text_cache.h"
#include "storage/block.h"

Text blocks_get(const Graph *graph, Arena *arena, uint64_t document, BlockName name) {
    const Text *stored = graph->held ? parcel_find_held(graph->held, document, name) : NULL;
    if (stored)
        return block_expand(arena, *stored);
    return block_get(text_cache_store(graph->text), arena,
                     parcel_block_key(arena, graph->collection, document, name));
}

typedef struct {
    Store *store;
    uint64_t collection;
    const DocumentInfo *document;
    ParcelSink sink;
    BlockName name; /* of the block at hand */
    Buffer parcel;
} Sending;

static void add_block(void *context, Task *task, Text stored) {
    (void)task;
    Sending *sending = context;
    parcel_add(&sending->parcel, sending->name, stored);
}

static void send_kind(Sending *sending, KeyKind kind, uint64_t count) {
    Arena *arena = sending->parcel.arena;
    Task *task = arena->task;
    for (sending->name = (BlockName){kind, 0}; sending->name.number < count;
         sending->name.number++) {
        if (sending->parcel.length >= MIB) {
            sending->sink.take(sending->sink.context, task, buffer_text(&sending->parcel), false);
            sending->parcel.length = 0;
        }
        Key key =
            parcel_block_key(arena, sending->collection, sending->document->serial, sending->name);
        if (!store_read(sending->store, task, key, add_block, sending))
            fail_as_damaged(task);
    }
}

void blocks_send(Store *store, Arena *arena, uint64_t collection, const DocumentInfo *document,
                 ParcelSink sink) {
    Sending sending = {store, collection, document, sink, .parcel = buffer_in(arena)};
    send_kind(&sending, KEY_NODES, document->node_blocks);
    for (Heap heap = 0; heap < HEAP_COUNT; heap++) {
        BlockName end = block_of_heap(heap, document->heap_sizes[heap] + TEXT_BLOCK_SIZE - 1);
        send_kind(&sending, end.kind, end.number);
    }
    sink.take(sink.context, arena->task, buffer_text(&sending.parcel), true);
}
