#include "engine/catalogue.h"

NodeAddress catalogue_address(const Graph *graph, NodeId node) {
    const Document *document = graph_document_of(graph, node);
    return (NodeAddress){document->info.version, node - document->nodes.first};
}

NodeId catalogue_node(const Graph *graph, NodeAddress address) {
    const Document *document = graph_document_at(graph, address.version);
    return document && address.offset < document->info.node_count
               ? document->nodes.first + (NodeId)address.offset
               : NO_NODE;
}

Pair catalogue_edge(const Graph *graph, Link link) {
    return pair_of(catalogue_node(graph, link.from), catalogue_node(graph, link.to));
}

Link catalogue_link(const Graph *graph, Pair edge) {
    return (Link){catalogue_address(graph, pair_key(edge)),
                  catalogue_address(graph, pair_value(edge))};
}

void catalogue_encode_info(Buffer *out, const DocumentInfo *info) {
    const uint64_t numbers[] = {info->serial,
                                info->stamp,
                                info->format,
                                info->node_count,
                                info->node_blocks,
                                info->heap_sizes[HEAP_TEXT],
                                info->heap_sizes[HEAP_VALUES]};
    encode_numbers(out, numbers, COUNT_OF(numbers));
}

DocumentInfo catalogue_decode_info(Decoder *in, uint64_t version) {
    DocumentInfo info = {.version = version, .serial = decode_number(in)};
    info.stamp = decode_number(in);
    info.format = decode_below(in, FORMAT_COUNT);
    info.node_count = decode_below(in, UINT32_MAX);
    info.node_blocks = decode_below(in, UINT32_MAX);
    for (Heap heap = 0; heap < HEAP_COUNT; heap++)
        info.heap_sizes[heap] = decode_number(in);
    if (!info.node_count)
        decode_fail(in);
    return info;
}

Key catalogue_link_key(Arena *arena, uint64_t collection, Link link) {
    Key key = key_with_number(arena, key_numbered(arena, KEY_LINK, collection, link.from.version),
                              link.from.offset);
    return key_with_number(arena, key_with_number(arena, key, link.to.version), link.to.offset);
}

void catalogue_put_collection(Batch *batch, uint64_t collection, Text name, uint64_t version,
                              const char *settings) {
    Buffer value = buffer_in(batch->arena);
    encode_text(&value, name);
    encode_number(&value, version);
    encode_text(&value, text_of(settings));
    batch_put(batch, key_of(batch->arena, KEY_COLLECTION, collection), buffer_text(&value));
}

void catalogue_put_document(Batch *batch, uint64_t collection, Text name,
                            const DocumentInfo *info) {
    Buffer value = buffer_in(batch->arena);
    encode_text(&value, name);
    catalogue_encode_info(&value, info);
    batch_put(batch, key_numbered(batch->arena, KEY_DOCUMENT, collection, info->version),
              buffer_text(&value));
}

void catalogue_own_blocks(Batch *batch, uint64_t collection, const DocumentInfo *info) {
    batch_delete(batch, key_numbered(batch->arena, KEY_UNOWNED, collection, info->serial));
}

void catalogue_delete_document(Batch *batch, uint64_t collection, const DocumentInfo *info) {
    batch_delete(batch, key_numbered(batch->arena, KEY_DOCUMENT, collection, info->version));
    batch_put(batch, key_numbered(batch->arena, KEY_UNOWNED, collection, info->serial), TEXT(""));
}

bool catalogue_read_head(Store *store, Arena *arena, uint64_t collection, Contents *contents) {
    Decoder in = {.task = arena->task};
    if (!store_get(store, arena, key_of(arena, KEY_COLLECTION, collection), &in.rest))
        return false;
    *contents = (Contents){.name = decode_text(&in)};
    contents->version = decode_number(&in);
    contents->settings = decode_text(&in);
    return true;
}

typedef struct {
    Arena *arena;
    Contents *contents;
} Reading;

static bool read_document(void *context, Text rest, Text value) {
    const Reading *reading = context;
    Decoder in = {reading->arena->task, value};
    CatalogueEntry entry = {.name = text_copy(reading->arena, decode_text(&in))};
    entry.info = catalogue_decode_info(&in, key_next_number(in.task, &rest));
    VECTOR_PUSH(reading->arena, &reading->contents->documents, entry);
    return true;
}

static bool read_link(void *context, Text rest, Text value) {
    (void)value;
    const Reading *reading = context;
    uint64_t numbers[4];
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        numbers[i] = key_next_number(reading->arena->task, &rest);
    VECTOR_PUSH(reading->arena, &reading->contents->links,
                (Link){{numbers[0], numbers[1]}, {numbers[2], numbers[3]}});
    return true;
}

void catalogue_read_rest(Store *store, Arena *arena, uint64_t collection, Contents *contents) {
    Reading reading = {arena, contents};
    store_scan(store, arena->task, key_of(arena, KEY_DOCUMENT, collection), TEXT(""), read_document,
               &reading);
    store_scan(store, arena->task, key_of(arena, KEY_LINK, collection), TEXT(""), read_link,
               &reading);
}

Contents catalogue_of_snapshot(Arena *arena, const Snapshot *snapshot) {
    const Graph *graph = &snapshot->graph;
    Contents contents = {.version = snapshot->version,
                         .settings = text_of(snapshot->settings->text)};
    for (const Document *document = graph->documents.items;
         document < graph->documents.items + graph->documents.count; document++)
        if (graph_is_live(graph, document->nodes.first))
            VECTOR_PUSH(arena, &contents.documents,
                        (CatalogueEntry){graph_document_name(graph, document), document->info});
    PAIR_SET_EVERY (link, &snapshot->links)
        VECTOR_PUSH(arena, &contents.links, catalogue_link(graph, *link.at));
    return contents;
}

void catalogue_discard(Batch *batch, Store *store, uint64_t collection, uint64_t serial) {
    Key marker = key_numbered(batch->arena, KEY_UNOWNED, collection, serial);
    if (!store_get(store, batch->arena, marker, &(Text){0}))
        return;
    for (const char *kind = KEY_BLOCK_KINDS; *kind; kind++)
        batch_delete_each(batch, store,
                          key_numbered(batch->arena, (KeyKind)*kind, collection, serial));
    batch_delete(batch, marker);
}

void catalogue_purge(Store *store, Task *task, uint64_t collection) {
    Batch batch = batch_in(&task->arena);
    for (const char *kind = KEY_KINDS; *kind; kind++)
        batch_delete_each(&batch, store, key_of(&task->arena, (KeyKind)*kind, collection));
    store_write(store, &batch);
}

typedef struct {
    Arena *arena;
    VECTOR(uint64_t) numbers;
} Markers;

static bool read_marker(void *context, Text rest, Text value) {
    (void)value;
    Markers *markers = context;
    while (rest.length) {
        uint64_t number = key_next_number(markers->arena->task, &rest);
        VECTOR_PUSH(markers->arena, &markers->numbers, number);
    }
    return true;
}

void catalogue_sweep(Store *store, Task *task) {
    Markers dropped = {.arena = &task->arena};
    store_scan(store, task, key_of_kind(&task->arena, KEY_DROPPED), TEXT(""), read_marker,
               &dropped);
    for (size_t i = 0; i < dropped.numbers.count; i++)
        catalogue_purge(store, task, dropped.numbers.items[i]);
    Markers unowned = {.arena = &task->arena};
    store_scan(store, task, key_of_kind(&task->arena, KEY_UNOWNED), TEXT(""), read_marker,
               &unowned);
    Batch batch = batch_in(&task->arena);
    for (size_t i = 0; i + 1 < unowned.numbers.count; i += 2)
        catalogue_discard(&batch, store, unowned.numbers.items[i], unowned.numbers.items[i + 1]);
    store_write(store, &batch);
}
