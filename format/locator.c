#include "format/locator.h"

#include <ctype.h>

Locator locator_in(Arena *arena, const Graph *graph) {
    return (Locator){graph, map_in(arena), map_in(arena), map_in(arena), {0}};
}

static uint64_t position_of(Locator *locator, NodeId node) {
    const Graph *graph = locator->graph;
    NodeId parent = graph->parents[node];
    uint64_t *resume = map_at(&locator->resume, parent);
    NodeId sibling = *resume ? (NodeId)*resume : parent + 1;
    for (; sibling <= node; sibling = graph->ends[sibling]) {
        uint64_t position =
            ++*map_at(&locator->counts, pair_of(parent, graph_label(graph, sibling)));
        *map_at(&locator->positions, sibling) = position;
    }
    *resume = sibling;
    return map_get(&locator->positions, node);
}

/* Fills the chain with the node and its ancestors below the document node, innermost first. */
static void climb(Locator *locator, NodeId node) {
    locator->chain.count = 0;
    for (; locator->graph->parents[node] != NO_NODE; node = locator->graph->parents[node])
        VECTOR_PUSH(locator->positions.arena, &locator->chain, node);
}

static bool is_plain_name(Text name) {
    for (size_t i = 0; i < name.length; i++) {
        unsigned char byte = (unsigned char)name.bytes[i];
        if (!isalpha(byte) && byte != '_' && !(i && (isdigit(byte) || byte == '-' || byte == '.')))
            return false;
    }
    return name.length > 0;
}

/* XPath has no escapes, so a text with an apostrophe is put together from pieces. */
static void write_literal(Text text, Buffer *out) {
    bool in_pieces = memchr(text.bytes, '\'', text.length);
    buffer_add_string(out, in_pieces ? "concat('" : "'");
    for (size_t i = 0; i < text.length; i++)
        buffer_add(out, text.bytes[i] == '\'' ? TEXT("',\"'\",'") : text_slice(text, i, i + 1));
    buffer_add_string(out, in_pieces ? "')" : "'");
}

void locator_write_label(const Labels *labels, Label label, Buffer *out) {
    Text local = label_local(labels, label);
    Text uri = label_uri(labels, label);
    if (label_name(labels, label)->kind == NODE_ATTRIBUTE)
        buffer_add_byte(out, '@');
    if (!uri.length && is_plain_name(local)) {
        buffer_add(out, local);
        return;
    }
    buffer_add(out, TEXT("*[local-name()="));
    write_literal(local, out);
    buffer_add(out, TEXT(" and namespace-uri()="));
    write_literal(uri, out);
    buffer_add_byte(out, ']');
}

void locator_write_xpath(Locator *locator, NodeId node, Buffer *out) {
    const Graph *graph = locator->graph;
    climb(locator, node);
    if (!locator->chain.count)
        buffer_add_byte(out, '/');
    while (locator->chain.count) {
        node = locator->chain.items[--locator->chain.count];
        NodeKind kind = graph_kind(graph, node);
        buffer_add_byte(out, '/');
        if (kind == NODE_ELEMENT || kind == NODE_ATTRIBUTE)
            locator_write_label(&graph->labels, graph_label(graph, node), out);
        else
            buffer_add(out, label_display(locator->positions.arena, &graph->labels,
                                          graph_label(graph, node)));
        if (kind == NODE_ATTRIBUTE)
            continue;
        buffer_add_byte(out, '[');
        buffer_add_integer(out, position_of(locator, node));
        buffer_add_byte(out, ']');
    }
}

static void write_key(Text key, Buffer *out) {
    static const char SPECIAL[] = "\b\f\n\r\t'\\";
    buffer_add_byte(out, '\'');
    for (size_t i = 0; i < key.length; i++) {
        const char *special = memchr(SPECIAL, key.bytes[i], sizeof SPECIAL - 1);
        if (special)
            buffer_format(out, "\\%c", "bfnrt'\\"[special - SPECIAL]);
        else if ((unsigned char)key.bytes[i] < ' ')
            buffer_format(out, "\\u%04x", (unsigned)key.bytes[i]);
        else
            buffer_add_byte(out, key.bytes[i]);
    }
    buffer_add_byte(out, '\'');
}

void locator_write_normalized(Locator *locator, NodeId node, Buffer *out) {
    const Graph *graph = locator->graph;
    climb(locator, node);
    buffer_add_byte(out, '$');
    for (size_t depth = locator->chain.count; depth > 1; depth--) {
        node = locator->chain.items[depth - 2];
        buffer_add_byte(out, '[');
        if (graph_variant(graph, graph->parents[node]) == JSON_ARRAY)
            buffer_add_integer(out, position_of(locator, node) - 1);
        else
            write_key(label_local(&graph->labels, graph_label(graph, node)), out);
        buffer_add_byte(out, ']');
    }
}
