#include "graph/builder.h"

#include "graph/blocks.h"
#include "graph/builder_part.h"
#include "graph/packed.h"
#include "storage/block_writer.h"
#include "storage/keys.h"

/* Node blocks are only ever read whole and in order, so they can be large and compress well. */
#define NODE_BLOCK_SIZE (256 * KIB)
#define MOST_MENTION_BYTES MIB
#define MOST_DOCUMENT_NODES (UINT32_MAX / 4 * 3)

/* The nodes that hold an ID: the first attribute with it, and that attribute's element. */
typedef struct {
    NodeId attribute;
    NodeId element;
} IdHolder;

struct Builder {
    Task *task;

    Region *region;
    BlockWriter *writer;
    DocumentInfo info;
    size_t depth;
    size_t depth_limit;
    NodeId element;     /* the last one opened */
    uint64_t open_text; /* the length of the text node that is still growing */
    Buffer events;
    Buffer heaps[HEAP_COUNT]; /* the last block of each */
    Buffer spelling;
    Dictionary names;
    Buffer mentions; /* of IDs, not yet looked up: attribute, its element or 0 if it refers, ID */
    Dictionary ids;
    VECTOR(IdHolder) holders; /* for each of `ids`; zeros while it was only referred to */
    PairList references;      /* attribute -> one of `ids` */
};

Builder *builder_create(Task *task, ParcelSink sink, size_t depth_limit) {
    Arena *arena = &task->arena;
    Builder *builder = ARENA_NEW(arena, Builder);
    builder->task = task;
    builder->region = region_create(task);
    builder->writer = block_writer_create(task, sink);
    builder->info.node_count = 1;
    builder->depth_limit = depth_limit;
    builder->events = buffer_in(arena);
    builder->spelling = buffer_in(arena);
    builder->mentions = buffer_in(arena);
    for (Heap heap = 0; heap < HEAP_COUNT; heap++)
        builder->heaps[heap] = buffer_in(arena);
    builder_name(builder, NODE_TEXT, 0, TEXT(""), TEXT(""));
    return builder;
}

static void write_block(Builder *builder, BlockName name, Buffer *block) {
    block_writer_add(builder->writer, name, buffer_text(block));
    block->length = 0;
}

static void write_events(Builder *builder) {
    write_block(builder, (BlockName){KEY_NODES, builder->info.node_blocks++}, &builder->events);
}

static void write_heap(Builder *builder, Heap heap) {
    write_block(builder, block_of_heap(heap, builder->info.heap_sizes[heap] - 1),
                &builder->heaps[heap]);
}

static inline void add_to_heap(Builder *builder, Heap heap, Text text) {
    Buffer *block = &builder->heaps[heap];
    while (text.length) {
        size_t taken = MIN(text.length, TEXT_BLOCK_SIZE - block->length);
        buffer_add(block, text_slice(text, 0, taken));
        builder->info.heap_sizes[heap] += taken;
        text = text_from(text, taken);
        if (block->length == TEXT_BLOCK_SIZE)
            write_heap(builder, heap);
    }
}

static inline void start_event(Builder *builder, uint64_t code) {
    if (builder->events.length >= NODE_BLOCK_SIZE)
        write_events(builder);
    encode_number(&builder->events, code);
}

static inline void check_room_for_nodes(const Builder *builder, NodeId count) {
    if (count > MOST_DOCUMENT_NODES - builder->info.node_count)
        task_fail(builder->task, ERROR_TOO_LARGE, "the document has more than %u nodes",
                  MOST_DOCUMENT_NODES);
}

static inline NodeId start_node(Builder *builder, BuilderName name) {
    check_room_for_nodes(builder, 1);
    start_event(builder, (uint64_t)PACKED_NODE + name);
    return builder->info.node_count++;
}

static inline void end_text(Builder *builder) {
    if (!builder->open_text)
        return;
    start_node(builder, BUILDER_TEXT_NAME);
    encode_number(&builder->events, builder->open_text);
    builder->open_text = 0;
}

static void spell_name(Buffer *spelling, NodeKind kind, uint32_t variant, Text uri, Text local) {
    spelling->length = 0;
    encode_number(spelling, kind);
    encode_number(spelling, variant);
    encode_text(spelling, uri);
    encode_text(spelling, local);
}

BuilderName builder_name(Builder *builder, NodeKind kind, uint32_t variant, Text uri, Text local) {
    Buffer *spelling = &builder->spelling;
    spell_name(spelling, kind, variant, uri, local);
    uint32_t known = dictionary_count(&builder->names);
    BuilderName name = dictionary_intern(builder->region, &builder->names, buffer_text(spelling));
    if (name == known) {
        start_event(builder, PACKED_NAME);
        buffer_add(&builder->events, buffer_text(spelling));
    }
    return name;
}

void builder_open(Builder *builder, BuilderName element) {
    if (++builder->depth > builder->depth_limit)
        task_fail(builder->task, ERROR_TOO_MUCH_WORK,
                  "the document nests deeper than %zu levels; raise limits.depth to load it",
                  builder->depth_limit);
    end_text(builder);
    builder->element = start_node(builder, element);
}

void builder_close(Builder *builder) {
    end_text(builder);
    start_event(builder, PACKED_CLOSE);
    builder->depth--;
}

/* IDs are looked up in batches. One by one, each would miss the cache, since parsing in between
 * evicts the table. */
static void look_up_mentions(Builder *builder) {
    Arena *arena = &builder->task->arena;
    for (Decoder in = {builder->task, buffer_text(&builder->mentions)}; in.rest.length;) {
        NodeId attribute = (NodeId)decode_number(&in);
        NodeId element = (NodeId)decode_number(&in);
        uint32_t id = dictionary_intern(builder->region, &builder->ids, decode_text(&in));
        if (id == builder->holders.count)
            VECTOR_PUSH(arena, &builder->holders, (IdHolder){0, 0});
        if (!element)
            VECTOR_PUSH(arena, &builder->references, pair_of(attribute, id));
        else if (!builder->holders.items[id].attribute)
            builder->holders.items[id] = (IdHolder){attribute, element};
    }
    builder->mentions.length = 0;
}

static void mention_id(Builder *builder, NodeId attribute, NodeId element, Text id) {
    encode_number(&builder->mentions, attribute);
    encode_number(&builder->mentions, element);
    encode_text(&builder->mentions, id);
    if (builder->mentions.length >= MOST_MENTION_BYTES)
        look_up_mentions(builder);
}

void builder_leaf(Builder *builder, BuilderName name, Text value, AttributeRole role) {
    end_text(builder);
    NodeId node = start_node(builder, name);
    encode_number(&builder->events, value.length + 1);
    add_to_heap(builder, HEAP_VALUES, value);
    add_to_heap(builder, HEAP_VALUES, TEXT("\0"));
    if (role == ATTRIBUTE_ID)
        mention_id(builder, node, builder->element, text_trim(value));
    for (Text word; role == ATTRIBUTE_REFERENCES && text_next_word(&value, &word);)
        mention_id(builder, node, 0, word);
}

void builder_text(Builder *builder, Text text) {
    add_to_heap(builder, HEAP_TEXT, text);
    builder->open_text += text.length;
}

BuilderName builder_find_element(const Builder *builder, Arena *arena, uint32_t variant,
                                 Text local) {
    Buffer spelling = buffer_in(arena);
    spell_name(&spelling, NODE_ELEMENT, variant, TEXT(""), local);
    return dictionary_find(&builder->names, buffer_text(&spelling));
}

size_t builder_depth_left(const Builder *builder) {
    return builder->depth_limit - builder->depth;
}

void builder_take_part(Builder *builder, BuilderPart *part) {
    assert(!builder->open_text);
    PartSize size = part->marked;
    check_room_for_nodes(builder, size.nodes);
    builder->info.node_count += size.nodes;
    if (builder->events.length >= NODE_BLOCK_SIZE)
        write_events(builder);
    buffer_add(&builder->events, text_slice(buffer_text(&part->events), 0, size.event_bytes));
    add_to_heap(builder, HEAP_TEXT, text_slice(buffer_text(&part->text), 0, size.text_bytes));
    part->events.length = part->text.length = part->nodes = 0;
    part->marked = (PartSize){0};
}

void builder_abandon(Builder *builder) {
    block_writer_abandon(builder->writer);
}

DocumentInfo builder_finish(Builder *builder, DocumentFormat format, size_t *dangling) {
    look_up_mentions(builder);
    for (uint32_t id = 0; id < builder->holders.count; id++) {
        if (!builder->holders.items[id].attribute)
            continue;
        start_event(builder, PACKED_ID);
        encode_number(&builder->events, graph_id_hash(dictionary_text(&builder->ids, id)));
        encode_number(&builder->events, builder->holders.items[id].attribute);
    }
    *dangling = 0;
    NodeId last_source = 0;
    for (size_t i = 0; i < builder->references.count; i++) {
        NodeId source = pair_key(builder->references.items[i]);
        NodeId target = builder->holders.items[pair_value(builder->references.items[i])].element;
        *dangling += !target;
        if (!target)
            continue;
        start_event(builder, PACKED_REFERENCE);
        encode_number(&builder->events, source - last_source);
        encode_number(&builder->events, target);
        last_source = source;
    }
    write_events(builder);
    for (Heap heap = 0; heap < HEAP_COUNT; heap++)
        if (builder->heaps[heap].length)
            write_heap(builder, heap);
    block_writer_finish(builder->writer);
    builder->info.format = format;
    return builder->info;
}
