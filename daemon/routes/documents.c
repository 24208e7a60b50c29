#include "daemon/routes/routes.h"

#include "cluster/documents.h"
#include "daemon/body.h"
#include "daemon/data.h"
#include "engine/ingest.h"
#include "format/document.h"
#include "format/markup.h"
#include "scatter/scatter.h"

#include <inttypes.h>
#include <stdlib.h>

static uint64_t read_hexadecimal(Task *task, const char *text, const char *what) {
    if (text && (!*text || strlen(text) > 16 || text[strspn(text, "0123456789abcdef")]))
        task_fail(task, ERROR_BAD_REQUEST, "%s is up to 16 hexadecimal digits, not \"%.100s\"",
                  what, text);
    return text ? strtoull(text, NULL, 16) : 0;
}

static void write_hexadecimal(Json *json, const char *key, uint64_t value) {
    json_text(json, key, text_format(json->out->arena, "%016" PRIx64, value));
}

static void begin_list(void *json, size_t documents) {
    json_open_object(json, NULL);
    json_integer(json, "count", documents);
    json_open_array(json, "documents");
}

static void list_document(void *context, Text name, const DocumentInfo *info) {
    Json *json = context;
    json_open_object(json, NULL);
    json_text(json, "name", name);
    json_string(json, "format", document_format_names[info->format]);
    json_integer(json, "nodes", info->node_count);
    json_integer(json, "version", info->version);
    if (info->stamp)
        write_hexadecimal(json, "stamp", info->stamp);
    json_close_object(json);
    buffer_drain(json->out);
}

static void list_own_documents(Exchange *exchange, const DocumentListing *listing) {
    const Graph *graph = &data_snapshot(exchange)->graph;
    NodeSet roots = graph_roots(&exchange->task->arena, graph, graph_all(graph));
    size_t first = MIN(listing->offset, roots.count);
    listing->count(listing->context, roots.count);
    for (size_t i = first; i < first + MIN(listing->limit, roots.count - first); i++) {
        const Document *document = graph_document_of(graph, roots.ids[i]);
        listing->visit(listing->context, graph_document_name(graph, document), &document->info);
    }
}

void route_list_documents(Exchange *exchange) {
    enum { DOCUMENTS_PER_PAGE = 100 };
    bool is_sharded = data_shards(exchange);
    Json json = json_into(&exchange->out);
    DocumentListing listing = {api_number(exchange, "offset", 0),
                               api_number(exchange, "limit", DOCUMENTS_PER_PAGE), begin_list,
                               list_document, &json};
    if (is_sharded)
        documents_list(cluster_database(exchange->api->cluster), exchange->task,
                       exchange->collection, &listing);
    else
        list_own_documents(exchange, &listing);
    json_close_array(&json);
    json_close_object(&json);
}

/* What the request says of each of its documents. */
static Ingestion ingestion_of(const Exchange *exchange) {
    fields_choice(exchange->task, "format", api_parameter(exchange, "format"),
                  document_format_names);
    ReadOptions options = {api_parameter(exchange, "format"), api_parameter(exchange, "encoding"),
                           api_switch(exchange, "lenient"), api_switch(exchange, "concatenated"),
                           .projection = exchange->api->projection};
    return (Ingestion){.options = options,
                       .key = api_parameter(exchange, "key"),
                       .sent_as = body_encoding(exchange),
                       .precondition = api_precondition(exchange)};
}

static void ingest(Exchange *exchange, Ingestion *documents, size_t count) {
    Micros started = clock_steady();
    data_ingest(exchange, documents, count);
    metrics_time(&exchange->api->metrics.writes, clock_steady() - started);
}

static void write_outcome(const Ingestion *document, Json *json) {
    json_open_object(json, NULL);
    json_text(json, "name", document->name);
    if (document->error.code) {
        json_open_object(json, "error");
        api_write_error(&document->error, json);
        json_close_object(json);
    } else {
        json_string(json, "format", document_format_names[document->info.format]);
        json_integer(json, "nodes", document->info.node_count);
        json_integer(json, "version", document->info.version);
        json_open_array(json, "warnings");
        for (Text rest = text_of(document->warnings); rest.length;)
            json_text(json, NULL, text_next_field(&rest, '\n'));
        json_close_array(json);
    }
    json_close_object(json);
}

static Source source_of_upload(const Exchange *exchange, uint64_t id) {
    Uploads *uploads = &exchange->api->uploads;
    if (api_parameter(exchange, "length"))
        return uploads_follow(uploads, exchange->task, id, api_number(exchange, "length", 0));
    return (Source){.file = uploads_take(uploads, exchange->task, id)};
}

void route_put_document(Exchange *exchange) {
    Task *task = exchange->task;
    Ingestion *document = ARENA_NEW(&task->arena, Ingestion);
    *document = ingestion_of(exchange);
    document->name = exchange->name;
    document->source = exchange->body;
    document->stamp = read_hexadecimal(task, api_parameter(exchange, "stamp"), "a stamp");
    document->options.first_line = api_number(exchange, "line", 0);
    const char *upload = api_parameter(exchange, "upload");
    if (upload && exchange->body.bytes.length)
        task_fail(task, ERROR_BAD_REQUEST,
                  "a document comes from an upload or from the body, not both");
    if (upload)
        document->source =
            source_of_upload(exchange, read_hexadecimal(task, upload, "an upload's id"));
    ingest(exchange, document, 1);
    if (document->error.code) {
        task->error = document->error;
        task_raise(task);
    }
    exchange->status = document->created ? 201 : 200;
    api_add_header(exchange, "ETag", etag_of_document(&document->info).text);
    Json json = json_into(&exchange->out);
    write_outcome(document, &json);
}

/* Each document is a line of JSON that gives its name and length, and then its bytes. */
void route_put_batch(Exchange *exchange) {
    /* Bounds a batch's memory and its answer. */
    enum { MOST_DOCUMENTS = 10000 };
    Task *task = exchange->task;
    Ingestion model = ingestion_of(exchange);
    model.sent_as.codings = NULL; /* they are of the batch as a whole */
    VECTOR(Ingestion) documents = {0};
    for (Text rest = body_bytes(exchange); rest.length;) {
        Text line = text_next_field(&rest, '\n');
        if (!text_trim(line).length)
            continue;
        const cJSON *head = fields_parse(task, line);
        fields_check(task, head, "a document's line in a batch",
                     (const char *const[]){"name", "length", "stamp", "line", "format", NULL});
        Text name = text_of(fields_required_string(task, head, "name"));
        size_t length = (size_t)fields_integer(task, head, "length", 0, -1);
        if (length > rest.length)
            task_fail(task, ERROR_BAD_REQUEST,
                      "the \"length\" of %.*s is missing, or more than the %zu bytes that follow",
                      TEXT_BRIEF(name), rest.length);
        if (documents.count == MOST_DOCUMENTS)
            task_fail(task, ERROR_TOO_LARGE, "a batch has at most %d documents", MOST_DOCUMENTS);
        Ingestion document = model;
        document.name = name;
        document.source = source_of(text_slice(rest, 0, length));
        document.stamp = read_hexadecimal(task, fields_string(task, head, "stamp"), "a stamp");
        document.options.first_line = (uint64_t)fields_integer(task, head, "line", 1, 1);
        if (fields_get(head, "format"))
            document.options.format = fields_string(task, head, "format");
        VECTOR_PUSH(&task->arena, &documents, document);
        rest = text_from(rest, length);
    }
    ingest(exchange, documents.items, documents.count);
    Json json = api_object(exchange);
    json_open_array(&json, "documents");
    for (size_t i = 0; i < documents.count; i++)
        write_outcome(&documents.items[i], &json);
    json_close_array(&json);
    json_close_object(&json);
}

void route_get_document(Exchange *exchange) {
    static const char *const TYPES[] = {"application/xml; charset=utf-8", "application/json",
                                        "application/x-ndjson"};
    Task *task = exchange->task;
    const Shards *shards = data_shards(exchange);
    const Graph *graph =
        &(shards ? scatter_gather_named(shards, task, exchange->name) : data_snapshot(exchange))
             ->graph;
    task->deadline = 0;
    const Document *document = graph_document_named(graph, exchange->name);
    if (!document)
        task_fail(task, ERROR_NOT_FOUND, "there is no document %.*s in the collection %s",
                  TEXT_BRIEF(exchange->name), exchange->collection.bytes);

    api_add_header(exchange, "Content-Security-Policy",
                   "sandbox; default-src 'none'"); /* XHTML and SVG can hold scripts */
    exchange->content_type = TYPES[document->info.format];
    if (api_needs_body(exchange, "document", etag_of_document(&document->info)))
        markup_write(graph, text_reader_create(task, graph), document->nodes.first, &exchange->out);
}

void route_delete_document(Exchange *exchange) {
    Command command = {
        .kind = COMMAND_DELETE, .name = exchange->name, .precondition = api_precondition(exchange)};
    Micros started = clock_steady();
    data_apply(exchange, &command);
    metrics_time(&exchange->api->metrics.writes, clock_steady() - started);
    Json json = api_object(exchange);
    json_text(&json, "name", exchange->name);
    json_integer(&json, "version", command.version);
    json_close_object(&json);
}

static void write_upload(Exchange *exchange, uint64_t id, size_t size) {
    Json json = api_object(exchange);
    write_hexadecimal(&json, "upload", id);
    json_integer(&json, "size", size);
    json_close_object(&json);
}

void route_begin_upload(Exchange *exchange) {
    exchange->status = 201;
    write_upload(exchange,
                 uploads_begin(&exchange->api->uploads, exchange->task, exchange->api->folder), 0);
}

void route_put_part(Exchange *exchange) {
    uint64_t id = read_hexadecimal(exchange->task, exchange->name.bytes, "an upload's id");
    size_t limit = shared_options(engine_shared(exchange->api->engine)).decompressed;
    write_upload(exchange, id,
                 uploads_append(&exchange->api->uploads, exchange->task, id,
                                api_number(exchange, "offset", 0), body_bytes(exchange), limit));
}

void route_abandon_upload(Exchange *exchange) {
    uint64_t id = read_hexadecimal(exchange->task, exchange->name.bytes, "an upload's id");
    uploads_take(&exchange->api->uploads, exchange->task, id);
    write_upload(exchange, id, 0);
}
