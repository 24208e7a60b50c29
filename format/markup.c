#include "format/markup.h"

#include "base/json.h"

static void escape_with(Buffer *out, Text text, const char *const escapes[static '>' + 1]) {
    size_t plain = 0;
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.bytes[i];
        if (byte > '>' || !escapes[byte])
            continue;
        buffer_add(out, text_slice(text, plain, i));
        buffer_add_string(out, escapes[byte]);
        plain = i + 1;
    }
    buffer_add(out, text_from(text, plain));
}

static void escape_text(Buffer *out, Text text) {
    static const char *const ESCAPES[] = {
        ['&'] = "&amp;", ['<'] = "&lt;", ['>'] = "&gt;", ['\r'] = "&#13;"};
    escape_with(out, text, ESCAPES);
}

static void escape_attribute(Buffer *out, Text text) {
    static const char *const ESCAPES['>' + 1] = {
        ['&'] = "&amp;",  ['<'] = "&lt;",   ['"'] = "&quot;",
        ['\r'] = "&#13;", ['\n'] = "&#10;", ['\t'] = "&#9;"};
    escape_with(out, text, ESCAPES);
}

static void write_name(const Graph *graph, NodeId node, Buffer *out) {
    Text prefix = graph_prefix(graph, node);
    buffer_add(out, prefix);
    if (prefix.length)
        buffer_add_byte(out, ':');
    buffer_add(out, label_local(&graph->labels, graph_label(graph, node)));
}

static void write_declaration(const Labels *labels, Label label, Buffer *out) {
    buffer_add_string(out, label_local(labels, label).length ? " xmlns:" : " xmlns");
    buffer_add(out, label_local(labels, label));
    buffer_add(out, TEXT("=\""));
    escape_attribute(out, label_uri(labels, label));
    buffer_add_byte(out, '"');
}

NodeList markup_declarations(Arena *arena, const Graph *graph, NodeId element) {
    const Labels *labels = &graph->labels;
    NodeList found = {0};
    for (; element != NO_NODE && labels->declarations.count; element = graph->parents[element]) {
        for (NodeId node = element + 1;
             node < graph->ends[element] && graph_kind(graph, node) == NODE_NAMESPACE; node++) {
            Label label = graph_label(graph, node);
            bool hidden = false;
            for (size_t i = 0; i < found.count; i++)
                hidden |=
                    label_name(labels, found.items[i])->local == label_name(labels, label)->local;
            if (!hidden)
                VECTOR_PUSH(arena, &found, label);
            task_tick(arena->task, found.count);
        }
    }
    return found;
}

static void write_attribute(const Graph *graph, TextReader *reader, NodeId node, Buffer *out) {
    write_name(graph, node, out);
    buffer_add(out, TEXT("=\""));
    text_reader_stream(reader, node, escape_attribute, out);
    buffer_add_byte(out, '"');
}

/* Writes all but the closing bracket, and returns the node after the attributes. */
static NodeId write_start_tag(const Graph *graph, TextReader *reader, NodeId element,
                              const NodeList *declarations, Buffer *out) {
    buffer_add_byte(out, '<');
    write_name(graph, element, out);
    for (size_t i = 0; declarations && i < declarations->count; i++)
        write_declaration(&graph->labels, declarations->items[i], out);
    NodeId node = element + 1;
    for (; node < graph->ends[element] && !graph_is(graph, node, CHILD_KINDS); node++) {
        if (graph_kind(graph, node) == NODE_ATTRIBUTE) {
            buffer_add_byte(out, ' ');
            write_attribute(graph, reader, node, out);
        } else if (!declarations) {
            write_declaration(&graph->labels, graph_label(graph, node), out);
        }
    }
    return node;
}

static void write_leaf(const Graph *graph, TextReader *reader, NodeId node, Buffer *out) {
    switch (graph_kind(graph, node)) {
    case NODE_TEXT:
        text_reader_stream(reader, node, escape_text, out);
        break;
    case NODE_ATTRIBUTE:
        write_attribute(graph, reader, node, out);
        break;
    case NODE_COMMENT:
        buffer_add(out, TEXT("<!--"));
        text_reader_stream(reader, node, buffer_add, out);
        buffer_add(out, TEXT("-->"));
        break;
    case NODE_INSTRUCTION:
        buffer_add(out, TEXT("<?"));
        write_name(graph, node, out);
        if (!text_reader_equals(reader, node, TEXT("")))
            buffer_add_byte(out, ' ');
        text_reader_stream(reader, node, buffer_add, out);
        buffer_add(out, TEXT("?>"));
        break;
    default:
        break;
    }
}

void markup_write_xml(const Graph *graph, TextReader *reader, NodeId node, Buffer *out) {
    NodeId top = node;
    NodeId outside = graph_kind(graph, top) == NODE_DOCUMENT ? top : graph->parents[top];
    NodeList inherited = markup_declarations(&out->arena->task->arena, graph, top);
    for (NodeId open = outside; node < graph->ends[top];) {
        NodeId next = node + 1;
        if (graph_kind(graph, node) == NODE_ELEMENT) {
            next = write_start_tag(graph, reader, node, node == top ? &inherited : NULL, out);
            buffer_add_string(out, next < graph->ends[node] ? ">" : "/>");
            if (next < graph->ends[node])
                open = node;
        } else {
            write_leaf(graph, reader, node, out);
        }
        for (node = next; open != outside && graph->ends[open] == node;
             open = graph->parents[open]) {
            buffer_add(out, TEXT("</"));
            write_name(graph, open, out);
            buffer_add_byte(out, '>');
        }
        buffer_drain(out);
    }
}

static void write_json_scalar(const Graph *graph, TextReader *reader, NodeId node, Json *json) {
    JsonType type = graph_variant(graph, node);
    if (type == JSON_NULL) {
        json_raw(json, NULL, TEXT("null"));
        return;
    }
    json_raw(json, NULL, type == JSON_STRING ? TEXT("\"") : TEXT(""));
    text_reader_stream(reader, node, json_escape, json->out);
    if (type == JSON_STRING)
        buffer_add_byte(json->out, '"');
}

void markup_write_json(const Graph *graph, TextReader *reader, NodeId node, Buffer *out) {
    if (graph_kind(graph, node) == NODE_DOCUMENT)
        node++;
    if (graph_kind(graph, node) == NODE_TEXT)
        node--;
    Json json = json_into(out);
    NodeId outside = graph->parents[node];
    for (NodeId open = outside, end = graph->ends[node]; node < end;) {
        JsonType type = graph_variant(graph, node);
        if (open != outside && graph_variant(graph, open) == JSON_OBJECT)
            json_key(&json, label_local(&graph->labels, graph_label(graph, node)));
        if (type == JSON_OBJECT || type == JSON_ARRAY) {
            (type == JSON_OBJECT ? json_open_object : json_open_array)(&json, NULL);
            open = node++;
        } else {
            write_json_scalar(graph, reader, node, &json);
            node = graph->ends[node];
        }
        for (; open != outside && graph->ends[open] == node; open = graph->parents[open])
            (graph_variant(graph, open) == JSON_OBJECT ? json_close_object
                                                       : json_close_array)(&json);
        buffer_drain(out);
    }
}

void markup_write(const Graph *graph, TextReader *reader, NodeId node, Buffer *out) {
    DocumentFormat format = graph_document_of(graph, node)->info.format;
    if (format == FORMAT_XML) {
        markup_write_xml(graph, reader, node, out);
    } else if (format == FORMAT_JSON_LINES && graph_kind(graph, node) == NODE_DOCUMENT) {
        for (NodeId line = node + 2; line < graph->ends[node]; line = graph->ends[line]) {
            markup_write_json(graph, reader, line, out);
            buffer_add_byte(out, '\n');
        }
    } else {
        markup_write_json(graph, reader, node, out);
    }
}
