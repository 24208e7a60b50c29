#include "graph/text_reader.h"

#define VALUE_KINDS                                                                                \
    (KIND_BIT(NODE_ATTRIBUTE) | KIND_BIT(NODE_COMMENT) | KIND_BIT(NODE_INSTRUCTION) |              \
     KIND_BIT(NODE_NAMESPACE))

/* The end of a span that a NUL ends. */
#define UNTIL_NUL UINT64_MAX

typedef struct {
    const Text *block;
    uint64_t start; /* of the block in its heap */
    uint64_t end;
} Window;

struct TextReader {
    Task *task;
    const Graph *graph;
    Document document;
    Window windows[HEAP_COUNT];
    Buffer joined;
};

typedef struct {
    Heap heap;
    uint64_t start;
    uint64_t end;
} Span;

static void close_window(Window *window) {
    if (window->block)
        text_cache_unpin(window->block);
    *window = (Window){0};
}

static void close_windows(void *resource) {
    TextReader *reader = resource;
    for (Heap heap = 0; heap < HEAP_COUNT; heap++)
        close_window(&reader->windows[heap]);
}

TextReader *text_reader_create(Task *task, const Graph *graph) {
    TextReader *reader = ARENA_NEW(&task->arena, TextReader);
    reader->task = task;
    reader->graph = graph;
    reader->joined = buffer_in(task_new_arena(task));
    task_defer(task, close_windows, reader);
    return reader;
}

static uint64_t offset_of(const TextReader *reader, Heap heap, NodeId node) {
    uint64_t offset = reader->graph->offsets[node];
    if (reader->document.info.heap_sizes[heap] <= UINT32_MAX)
        return offset;
    Pair first = pair_of(heap, reader->document.nodes.first);
    return offset +
           ((uint64_t)pair_set_count(&reader->graph->wraps, first, pair_of(heap, node)) << 32);
}

static inline Span span_of(TextReader *reader, NodeId node) {
    const Graph *graph = reader->graph;
    if (node < reader->document.nodes.first || node >= reader->document.nodes.end) {
        close_windows(reader);
        reader->document = *graph_document_of(graph, node);
    }
    if (graph_is(graph, node, VALUE_KINDS))
        return (Span){HEAP_VALUES, offset_of(reader, HEAP_VALUES, node), UNTIL_NUL};
    NodeId next = graph->ends[node];
    while (next < reader->document.nodes.end && graph_is(graph, next, VALUE_KINDS)) {
        next++;
        task_tick(reader->task, 1);
    }
    uint64_t end = next < reader->document.nodes.end ? offset_of(reader, HEAP_TEXT, next)
                                                     : reader->document.info.heap_sizes[HEAP_TEXT];
    return (Span){HEAP_TEXT, offset_of(reader, HEAP_TEXT, node), end};
}

static void move_window(TextReader *reader, Heap heap, uint64_t offset) {
    Window *window = &reader->windows[heap];
    close_window(window);
    TextBlockName name = {reader->document.info.serial, block_of_heap(heap, offset)};
    window->block = text_cache_pin(reader->graph, reader->task, name);
    window->start = offset - offset % TEXT_BLOCK_SIZE;
    window->end = window->start + window->block->length;
    if (offset >= window->end)
        fail_as_damaged(reader->task);
}

/* Takes off the span as much as lies in one block. */
static inline Text next_piece(TextReader *reader, Span *span) {
    if (span->start >= span->end)
        return TEXT("");
    const Window *window = &reader->windows[span->heap];
    if (span->start < window->start || span->start >= window->end)
        move_window(reader, span->heap, span->start);
    Text piece = text_slice(*window->block, span->start - window->start,
                            MIN(span->end, window->end) - window->start);
    const char *nul = span->end == UNTIL_NUL ? memchr(piece.bytes, '\0', piece.length) : NULL;
    if (nul) {
        piece.length = (size_t)(nul - piece.bytes);
        span->end = span->start + piece.length;
    }
    span->start += piece.length;
    task_tick(reader->task, 4 + piece.length / 16);
    return piece;
}

Text text_reader_value(TextReader *reader, NodeId node) {
    Span span = span_of(reader, node);
    Text piece = next_piece(reader, &span);
    if (span.start >= span.end)
        return piece;
    reader->joined.length = 0;
    buffer_add(&reader->joined, piece);
    while (span.start < span.end)
        buffer_add(&reader->joined, next_piece(reader, &span));
    return buffer_text(&reader->joined);
}

bool text_reader_equals(TextReader *reader, NodeId node, Text wanted) {
    Span span = span_of(reader, node);
    if (span.end != UNTIL_NUL && span.end - span.start != wanted.length)
        return false;
    while (span.start < span.end) {
        Text piece = next_piece(reader, &span);
        if (!text_starts_with(wanted, piece))
            return false;
        wanted = text_from(wanted, piece.length);
    }
    return !wanted.length;
}

void text_reader_stream(TextReader *reader, NodeId node, void (*escape)(Buffer *, Text),
                        Buffer *out) {
    for (Span span = span_of(reader, node); span.start < span.end;) {
        escape(out, next_piece(reader, &span));
        buffer_drain(out);
    }
}

static inline void prefetch_value(const TextReader *reader, NodeId node) {
    const Graph *graph = reader->graph;
    const Window *window =
        &reader->windows[graph_is(graph, node, VALUE_KINDS) ? HEAP_VALUES : HEAP_TEXT];
    uint64_t offset = graph->offsets[node];
    if (offset >= window->start && offset < window->end)
        memory_prefetch(window->block->bytes + (offset - window->start));
}

void text_reader_prefetch(TextReader *reader, NodeSet nodes, size_t at) {
    /* Handling this many values takes about as long as one miss of the cache. */
    enum { PREFETCH_DISTANCE = 8 };
    const Graph *graph = reader->graph;
    if (at + 2 * (size_t)PREFETCH_DISTANCE >= nodes.count)
        return;
    NodeId far = nodes.ids[at + 2 * (size_t)PREFETCH_DISTANCE];
    NodeId near = nodes.ids[at + PREFETCH_DISTANCE];
    if (far >= graph->count)
        return;
    memory_prefetch(&graph->tags[far]);
    memory_prefetch(&graph->ends[far]);
    memory_prefetch(&graph->offsets[far]);
    prefetch_value(reader, near);
}

/* A turn takes about as long as a miss of the cache. The node after an element is most often its
 * first attribute. */
void text_reader_prefetch_turn(TextReader *reader, NodeSet nodes, size_t at) {
    if (at + 3 >= nodes.count || nodes.ids[at + 3] >= reader->graph->count)
        return;
    graph_prefetch(reader->graph, nodes.ids[at + 3]);
    prefetch_value(reader, nodes.ids[at + 1]);
    prefetch_value(reader, nodes.ids[at + 1] + 1);
}

bool text_reader_exceeds(TextReader *reader, NodeId node, size_t length) {
    Span span = span_of(reader, node);
    return (span.end == UNTIL_NUL ? text_reader_value(reader, node).length
                                  : span.end - span.start) > length;
}
