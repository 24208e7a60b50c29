#include "xquery/output/result.h"

#include "query/execute/fetch.h"
#include "xquery/output/rows.h"
#include "xquery/run/paths.h"
#include "xquery/run/variables.h"
#include "xquery/serialize/json.h"
#include "xquery/serialize/serialize.h"

typedef struct {
    Consumer consumer;
    ResultSink *sink;
    size_t count;    /* of the items so far, those before the page included */
    Collector *page; /* NULL if they are written at once */
    const ItemMap *header;
    Serializer serializer;
} Pager;

static void write_item(Pager *pager, Item item, size_t position) {
    const FieldWriter *fields = &pager->sink->fields;
    Buffer *out = pager->sink->json->out;
    Sequence one = sequence_of(item);
    switch (fields->request->output) {
    case OUTPUT_JSON:
        fields_write_object(fields, item, position, pager->sink->json);
        break;
    case OUTPUT_JSON_LINES:
        if (rows_is_own_row(fields, item))
            json_value_write(fields->run, &one, out);
        else
            fields_write_object(fields, item, position, &(Json){out, false});
        buffer_add_byte(out, '\n');
        break;
    case OUTPUT_SERIALIZED:
        serializer_add(&pager->serializer, item);
        break;
    default:
        rows_write(fields, pager->header, item, position, out);
    }
    buffer_drain(out);
}

void result_write_item(ResultSink *sink, Item item) {
    sink->json->after_value = false;
    write_item(&(Pager){.sink = sink}, item, 1);
}

static void write_items(Run *run, Pager *pager, const Sequence *items, size_t first_position) {
    for (size_t i = 0; i < items->count; i++) {
        Scratch scratch = run_begin_scratch(run);
        write_item(pager, sequence_at(items, i), first_position + i);
        run_end_scratch(run, &scratch);
        task_tick(run->task, 16);
    }
}

static bool take_items(Run *run, Consumer *self, const Sequence *items) {
    Pager *pager = (Pager *)self;
    const QueryRequest *request = pager->sink->fields.request;
    size_t end = request->offset + MIN(request->limit, SIZE_MAX - request->offset);
    size_t from = MIN(request->offset - MIN(request->offset, pager->count), items->count);
    Sequence shown = sequence_slice(*items, from, MIN(end - MIN(end, pager->count), items->count));
    if (!pager->page)
        write_items(run, pager, &shown, pager->count + from + 1);
    else if (shown.count)
        items_keep(run, &pager->page->items, pager->page->born, &shown);
    if (__builtin_add_overflow(pager->count, items->count, &pager->count))
        run_fail(run, "XPDY0130", "the result has more items than can be counted");
    return true;
}

static void begin(Pager *pager) {
    ResultSink *sink = pager->sink;
    Output output = sink->fields.request->output;
    if (output == OUTPUT_JSON)
        json_open_array(sink->json, "items");
    else if (output == OUTPUT_CSV)
        rows_write_header(&sink->fields, pager->header, sink->json->out);
    else if (output == OUTPUT_SERIALIZED)
        pager->serializer =
            serializer_begin(sink->fields.run, sink->serialization, sink->json->out);
}

static void end(Pager *pager) {
    Output output = pager->sink->fields.request->output;
    if (output == OUTPUT_JSON)
        json_close_array(pager->sink->json);
    else if (output == OUTPUT_SERIALIZED)
        serializer_end(&pager->serializer);
}

/* Sets the pager's count. Stored nodes are counted without being listed. */
static Sequence find_page(Run *run, Pager *pager, const Term *body) {
    const QueryRequest *request = pager->sink->fields.request;
    if (term_streams(body) && body->kind != TERM_FILTER) {
        Collector page = collector_begin(run);
        pager->page = &page;
        stream(run, body, &pager->consumer);
        pager->page = NULL;
        return sequence_of_items(&page.items);
    }
    Sequence all = evaluate_lazily(run, body);
    Selection nodes = all.form == SEQUENCE_SELECTION ? *all.selection : selection_of(NO_NODES);
    pager->count = all.form == SEQUENCE_SELECTION ? fetch_count(run->executor, &nodes) : all.count;
    size_t first = MIN(request->offset, pager->count);
    size_t last = first + MIN(request->limit, pager->count - first);
    if (all.form == SEQUENCE_SELECTION)
        all = sequence_of_nodes(fetch_first(run->executor, &nodes, last));
    return sequence_slice(all, first, last);
}

static bool can_stream(const FieldWriter *fields, const Term *body) {
    const QueryRequest *request = fields->request;
    for (size_t i = 0; i < fields->columns->count; i++)
        if (fields->columns->items[i]->parameters.items[0]->is_sized)
            return false;
    return request->limit == SIZE_MAX && term_streams(body) && body->kind != TERM_FILTER &&
           (request->output != OUTPUT_CSV || request->names_fields);
}

size_t result_write(ResultSink *sink) {
    Run *run = sink->fields.run;
    const QueryRequest *request = sink->fields.request;
    const Routine *body = run->program->body;
    Pager pager = {{take_items, SIZE_MAX}, .sink = sink};
    run->frame = variables_new_frame(run, body);
    if (request->output == OUTPUT_JSON)
        json_string(sink->json, "type", "sequence");
    if (can_stream(&sink->fields, body->body)) {
        begin(&pager);
        stream(run, body->body, &pager.consumer);
        end(&pager);
        if (request->output == OUTPUT_JSON)
            json_integer(sink->json, "count", pager.count);
        return pager.count;
    }
    Sequence page = find_page(run, &pager, body->body);
    sink->fields.size = pager.count;
    if (request->output == OUTPUT_JSON)
        json_integer(sink->json, "count", pager.count);
    else if (sink->announces)
        sink->announces(sink->context, pager.count);
    if (request->output == OUTPUT_CSV)
        pager.header = rows_find_header(&sink->fields, &page);
    begin(&pager);
    write_items(run, &pager, &page, request->offset + 1);
    end(&pager);
    return pager.count;
}
