#include "query/output/items.h"

#include "base/number.h"
#include "format/locator.h"
#include "format/markup.h"
#include "query/execute/columns.h"
#include "query/execute/evaluate.h"
#include "query/execute/nodes.h"
#include "query/execute/values.h"

#include <math.h>

const char *const items_kind_names[] = {
    "document", "element", "attribute", "text", "comment", "processing-instruction", "namespace"};

struct ItemWriter {
    Executor *executor;
    const Query *query;
    Locator locator;
    const Document *document; /* of the last node */
    bool *drops_values;       /* for each column: it has, and has warned */
    RowTaker *take;           /* may be NULL */
    void *context;
};

ItemWriter *items_begin(Executor *executor, const Query *query) {
    ItemWriter writer = {executor, query, locator_in(executor->lasting, executor->walk.graph),
                         .drops_values =
                             ARENA_ZEROED(executor->lasting, bool, query->columns.count)};
    return arena_copy(executor->lasting, &writer, 1, sizeof writer);
}

static const Document *document_of(ItemWriter *writer, NodeId node) {
    node = node_in_graph(writer->executor, node);
    if (!writer->document || node < writer->document->nodes.first ||
        node >= writer->document->nodes.end)
        writer->document = graph_document_of(writer->executor->walk.graph, node);
    return writer->document;
}

static void write_path(ItemWriter *writer, NodeId node, Buffer *out) {
    Executor *executor = writer->executor;
    if (writer->query->request->language == LANGUAGE_JSONPATH)
        locator_write_normalized(&writer->locator, node, out);
    else
        locator_write_xpath(&writer->locator, node_in_graph(executor, node), out);
    Text prefix = node_local_name(executor, node);
    if (node_is_namespace(executor, node))
        buffer_format(out, "/namespace::*[name()='%.*s']", TEXT_ARGUMENTS(prefix));
}

/* The string value of a JSON object or array runs its values together, so it is shown as JSON. */
static bool shows_as_json(const Executor *executor, NodeId node) {
    const Graph *graph = executor->walk.graph;
    if (!graph->labels.json_types.count || node_is_namespace(executor, node))
        return false;
    return graph_is_json_container(graph,
                                   graph_kind(graph, node) == NODE_DOCUMENT ? node + 1 : node);
}

/* Valid until the next node's text is read. */
static Text shown_text(Executor *executor, NodeId node) {
    if (!shows_as_json(executor, node))
        return node_text(executor, node);
    Buffer out = buffer_in(executor->walk.arena);
    markup_write_json(executor->walk.graph, executor->text, node, &out);
    return buffer_text(&out);
}

static Text preview_of(ItemWriter *writer, NodeId node) {
    Text rest = shown_text(writer->executor, node);
    if (node_kind(writer->executor, node) > NODE_ELEMENT ||
        document_of(writer, node)->info.format != FORMAT_XML)
        return rest;
    Buffer out = buffer_in(writer->executor->walk.arena);
    for (Text word; text_next_word(&rest, &word); buffer_add(&out, word))
        if (out.length)
            buffer_add_byte(&out, ' ');
    return buffer_text(&out);
}

Text items_field_text(ItemWriter *writer, NodeId node, ItemField field) {
    Executor *executor = writer->executor;
    const Graph *graph = executor->walk.graph;
    Buffer out = buffer_in(executor->walk.arena);
    switch (field) {
    case FIELD_DOCUMENT:
        return graph_document_name(graph, document_of(writer, node));
    case FIELD_KIND:
        return text_of(items_kind_names[node_kind(executor, node)]);
    case FIELD_NAME:
        return node_name(executor, node);
    case FIELD_PATH:
        write_path(writer, node, &out);
        return buffer_text(&out);
    case FIELD_TEXT:
        return shown_text(executor, node);
    case FIELD_PREVIEW:
        return preview_of(writer, node);
    default:
        break;
    }
    if (node_is_namespace(executor, node) ||
        (field == FIELD_VALUE && document_of(writer, node)->info.format == FORMAT_XML))
        return node_text(executor, node);
    (field == FIELD_VALUE ? markup_write_json : markup_write)(graph, executor->text, node, &out);
    return buffer_text(&out);
}

void items_warn_of_several(ItemWriter *writer, size_t column) {
    Executor *executor = writer->executor;
    if (writer->drops_values[column])
        return;
    writer->drops_values[column] = true;
    executor_warn(executor,
                  "the column %.*s has several values in some rows, and shows the first; give "
                  "%s for all of them",
                  TEXT_BRIEF(writer->query->columns.items[column].name),
                  task_hint(executor->lasting->task, "\"join\": \"; \"", "--join '; '"));
}

void items_forget_warnings(ItemWriter *writer) {
    memset(writer->drops_values, 0, writer->query->columns.count);
    writer->executor->met_bad_number = false;
}

/* Returns whether more rows are wanted. */
static bool end_row(ItemWriter *writer, NodeId node) {
    if (!writer->take)
        return true;
    items_forget_warnings(writer);
    return writer->take(writer->context, node);
}

static Text cell_of_nodes(ItemWriter *writer, size_t column, NodeSet nodes) {
    Executor *executor = writer->executor;
    const char *separator = writer->query->request->join;
    nodes = nodes_in_order(executor, nodes);
    if (nodes.count > 1 && !separator)
        items_warn_of_several(writer, column);
    Buffer out = buffer_in(executor->walk.arena);
    for (size_t i = 0; i < (separator ? nodes.count : MIN(nodes.count, 1)); i++) {
        buffer_add_string(&out, i ? separator : "");
        buffer_add(&out, shown_text(executor, nodes.ids[i]));
        task_tick(executor->lasting->task, 8);
    }
    return buffer_text(&out);
}

/* A column is evaluated once for each row. That counts as a loop, so a part such as `/a/@b`, which
 * is the same for all rows of a document, gets a memo. */
static Value column_value(ItemWriter *writer, NodeId node, size_t column, size_t position,
                          size_t size) {
    Executor *executor = writer->executor;
    executor->planner.loops++;
    Value value = evaluate(executor, writer->query->columns.items[column].expression,
                           &(Focus){node, position, size, NULL});
    executor->planner.loops--;
    return value.type == TYPE_NODES ? STRING_VALUE(cell_of_nodes(writer, column, value.nodes))
                                    : value;
}

static void write_value(Json *json, const char *key, Value value) {
    if (value.type == TYPE_NUMBER)
        json_number(json, key, value.number);
    else if (value.type == TYPE_BOOLEAN)
        json_boolean(json, key, value.boolean);
    else
        json_text(json, key, value.text);
}

static void escape_into(void *out, Text bytes) {
    json_escape(out, bytes);
    buffer_drain(out);
}

/* Text, markup and values can be as large as a document, so they are streamed. */
static void write_field(ItemWriter *writer, NodeId node, ItemField field, Json *json) {
    Executor *executor = writer->executor;
    const char *key = request_field_names[field];
    if (node_is_namespace(executor, node) || (field != FIELD_TEXT && field < FIELD_MARKUP)) {
        json_text(json, key, items_field_text(writer, node, field));
    } else if (field == FIELD_VALUE && document_of(writer, node)->info.format != FORMAT_XML) {
        json_raw(json, key, TEXT(""));
        markup_write_json(executor->walk.graph, executor->text, node, json->out);
    } else {
        json_raw(json, key, TEXT("\""));
        Buffer markup = {
            .arena = executor->walk.arena, .sink = escape_into, .sink_context = json->out};
        if (field == FIELD_MARKUP)
            markup_write(executor->walk.graph, executor->text, node, &markup);
        else
            text_reader_stream(executor->text, node, json_escape, json->out);
        json_escape(json->out, buffer_text(&markup));
        buffer_add_byte(json->out, '"');
    }
}

static void write_item(ItemWriter *writer, const QueryResult *result, size_t at, Json *json) {
    const Query *query = writer->query;
    NodeId node = result->value.nodes.ids[at];
    ArenaMark mark = arena_mark(writer->executor->walk.arena);
    json_open_object(json, NULL);
    for (size_t i = 0; i < query->request->field_count; i++)
        write_field(writer, node, query->request->fields[i], json);
    for (size_t i = 0; i < query->columns.count; i++)
        write_value(json, query->columns.items[i].name.bytes,
                    column_value(writer, node, i, query->request->offset + at + 1, result->count));

    json_close_object(json);
    arena_rewind(writer->executor->walk.arena, mark);
    task_tick(writer->executor->lasting->task, 16);
    buffer_drain(json->out);
}

void items_write_json(Executor *executor, const Query *query, const QueryResult *result,
                      Json *json) {
    static const char *const TYPES[] = {"nodes", "number", "string", "boolean"};
    json_string(json, "type", TYPES[result->value.type]);
    if (result->value.type != TYPE_NODES) {
        write_value(json, "value", result->value);
        return;
    }
    ItemWriter *writer = items_begin(executor, query);
    json_integer(json, "count", result->count);
    json_open_array(json, "items");
    for (size_t i = 0; i < result->value.nodes.count; i++)
        write_item(writer, result, i, json);
    json_close_array(json);
}

/* A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. */
static bool looks_like_formula(Text cell) {
    if (!cell.length || !cell.bytes[0] || !strchr("=+-@\t\r", cell.bytes[0]))
        return false;
    Text unsigned_part = text_from(cell, 1);
    bool is_number = (cell.bytes[0] == '+' || cell.bytes[0] == '-') && unsigned_part.length &&
                     unsigned_part.bytes[0] != '-' &&
                     text_trim(unsigned_part).length == unsigned_part.length &&
                     !isnan(number_parse(unsigned_part));
    return !is_number;
}

/* An empty cell alone in its line is quoted, or the line would be skipped as blank. */
void items_write_cell(const QueryRequest *request, Text cell, size_t column, size_t columns,
                      Buffer *out) {
    if (request->output == OUTPUT_TEXT) {
        buffer_add(out, cell);
        buffer_add_byte(out, column + 1 < columns ? '\t' : '\n');
        return;
    }
    bool quoted = !cell.length && columns == 1;
    for (size_t i = 0; i < cell.length && !quoted; i++)
        quoted = cell.bytes[i] == '"' || cell.bytes[i] == ',' || cell.bytes[i] == '\n' ||
                 cell.bytes[i] == '\r';
    if (quoted)
        buffer_add_byte(out, '"');
    if (request->guards_cells && looks_like_formula(cell))
        buffer_add_byte(out, '\'');
    for (const char *quote; (quote = memchr(cell.bytes, '"', cell.length));
         cell = text_from(cell, (size_t)(quote - cell.bytes) + 1)) {
        buffer_add(out, text_slice(cell, 0, (size_t)(quote - cell.bytes) + 1));
        buffer_add_byte(out, '"');
    }
    buffer_add(out, cell);
    if (quoted)
        buffer_add_byte(out, '"');
    buffer_add_string(out, column + 1 < columns ? "," : "\r\n");
}

/* A column's values for some rows, and how far they have been written. */
typedef struct {
    Gathered values;
    bool is_gathered;
    size_t next;
} Cursor;

/* Plain paths are read for this many rows at once, whose nodes and text stay in the cache. */
enum { ROWS_PER_BATCH = 2048 };

static Cursor *gather_columns(ItemWriter *writer, NodeSet rows) {
    Executor *executor = writer->executor;
    const Query *query = writer->query;
    Cursor *cursors = ARENA_ZEROED(executor->walk.arena, Cursor, query->columns.count);
    executor->planner.loops++;
    for (size_t i = 0; i < query->columns.count && plan_batches(&executor->planner, rows.count) &&
                       node_set_is_sorted(rows);
         i++) {
        const Expression *path = query->columns.items[i].expression;
        cursors[i].is_gathered =
            expression_is_relative_path(path) &&
            columns_gather(executor, rows, path->steps.items, path->steps.count, GATHER_PLAIN,
                           &cursors[i].values) &&
            !cursors[i].values.has_several;
    }
    executor->planner.loops--;
    return cursors;
}

static Text next_cell(Cursor *cursor, size_t row) {
    const Gathered *values = &cursor->values;
    bool has_value = cursor->next < values->count && gathered_row(values, cursor->next) == row;
    return has_value ? cells_text(&values->cells, values->codes[cursor->next++]) : TEXT("");
}

/* `first` is the place of the first of the rows in the result's page. Returns as end_row does. */
static bool write_rows(ItemWriter *writer, const QueryResult *result, NodeSet rows, size_t first,
                       Buffer *out) {
    const QueryRequest *request = writer->query->request;
    Executor *executor = writer->executor;
    size_t fields = request->field_count;
    size_t columns = fields + writer->query->columns.count;
    Cursor *cursors = gather_columns(writer, rows);
    ArenaMark mark = arena_mark(executor->walk.arena);
    for (size_t row = 0; row < rows.count; row++) {
        for (size_t i = 0; i < columns; i++) {
            Text cell;
            if (i < fields)
                cell = items_field_text(writer, rows.ids[row], request->fields[i]);
            else if (cursors[i - fields].is_gathered)
                cell = next_cell(&cursors[i - fields], row);
            else
                cell = value_string(executor,
                                    column_value(writer, rows.ids[row], i - fields,
                                                 request->offset + first + row + 1, result->count));
            items_write_cell(request, cell, i, columns, out);
        }
        arena_rewind(executor->walk.arena, mark);
        task_tick(executor->lasting->task, 16);
        buffer_drain(out);
        if (!end_row(writer, rows.ids[row]))
            return false;
    }
    return true;
}

static void write_header(const Query *query, Buffer *out) {
    const QueryRequest *request = query->request;
    size_t fields = request->field_count;
    size_t columns = fields + query->columns.count;
    for (size_t i = 0; i < columns && request->output == OUTPUT_CSV; i++)
        items_write_cell(request,
                         i >= fields ? query->columns.items[i - fields].name
                                     : text_of(request_field_names[request->fields[i]]),
                         i, columns, out);
}

static void write_table(ItemWriter *writer, const QueryResult *result, Buffer *out) {
    ArenaMark mark = arena_mark(writer->executor->walk.arena);
    NodeSet rows = result->value.nodes;
    bool goes_on = true;
    for (size_t first = 0; first < rows.count && goes_on; first += ROWS_PER_BATCH) {
        goes_on = write_rows(writer, result,
                             node_set_slice(rows, first, MIN(first + ROWS_PER_BATCH, rows.count)),
                             first, out);
        arena_rewind(writer->executor->walk.arena, mark);
    }
}

void items_write_each(Executor *executor, const Query *query, NodeSet nodes, Buffer *out,
                      RowTaker *take, void *context) {
    ItemWriter *writer = items_begin(executor, query);
    writer->take = take;
    writer->context = context;
    QueryResult result = {NODES_VALUE(nodes), nodes.count};
    Output output = query->request->output;
    if (output != OUTPUT_JSON && output != OUTPUT_JSON_LINES) {
        write_table(writer, &result, out);
        return;
    }
    for (size_t i = 0; i < nodes.count; i++) {
        write_item(writer, &result, i, &(Json){out, false});
        if (output == OUTPUT_JSON_LINES)
            buffer_add_byte(out, '\n');
        if (!end_row(writer, nodes.ids[i]))
            return;
    }
}

void items_write_lines(Executor *executor, const Query *query, const QueryResult *result,
                       Buffer *out) {
    ItemWriter *writer = items_begin(executor, query);
    bool nodes = result->value.type == TYPE_NODES;
    if (query->request->output != OUTPUT_JSON_LINES) {
        if (nodes) {
            write_header(query, out);
            write_table(writer, result, out);
        } else {
            if (query->request->output == OUTPUT_CSV)
                items_write_cell(query->request, TEXT("value"), 0, 1, out);
            items_write_cell(query->request, value_string(executor, result->value), 0, 1, out);
        }
        return;
    }
    for (size_t i = 0; i < (nodes ? result->value.nodes.count : 1); i++) {
        Json json = json_into(out);
        if (nodes) {
            write_item(writer, result, i, &json);
        } else {
            json_open_object(&json, NULL);
            write_value(&json, "value", result->value);
            json_close_object(&json);
        }
        buffer_add_byte(out, '\n');
    }
}
