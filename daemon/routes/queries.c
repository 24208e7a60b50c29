#include "daemon/routes/routes.h"

#include "cluster/routing.h"
#include "daemon/body.h"
#include "daemon/data.h"
#include "daemon/forwarding.h"
#include "engine/answer.h"
#include "scatter/scatter.h"

/* What a request may hold beyond its query: variables, namespaces and columns. */
#define MOST_REQUEST_BYTES (16 * MIB)

static atomic_bool *slowness_of(const QueryCall *call) {
    return &((Exchange *)call->context)->api->slow_shapes[text_hash(call->shape) % API_SLOW_SHAPES];
}

/* Whether to try the query on its event loop. A shape that overran its time slice goes straight
 * to a worker, until one of its queries is fast again. */
static bool admits(const QueryCall *call) {
    return !atomic_load_explicit(slowness_of(call), memory_order_relaxed);
}

/* A header is ASCII on one line, so a warning goes as a JSON string with all else escaped. */
static const char *header_value(Arena *arena, Text text) {
    Buffer out = buffer_in(arena);
    buffer_add_byte(&out, '"');
    for (text.length = MIN(text.length, KIB); text.length;) {
        int32_t character = text_next_character(&text);
        if (character == INVALID_CHARACTER)
            continue;
        if (character > 0xFFFF)
            buffer_format(&out, "\\u%04x\\u%04x", 0xD7C0U + ((unsigned)character >> 10),
                          0xDC00U + ((unsigned)character & 0x3FF));
        else if (character < ' ' || character > '~' || character == '"' || character == '\\')
            buffer_format(&out, "\\u%04x", (unsigned)character);
        else
            buffer_add_byte(&out, (char)character);
    }
    buffer_add_byte(&out, '"');
    return buffer_string(&out);
}

static void announce(void *context, size_t count) {
    Exchange *exchange = context;
    Arena *arena = &exchange->task->arena;
    api_add_header(exchange, "Trodden-Count", text_format(arena, "%zu", count).bytes);
}

static void warn(void *context, Text warning) {
    Exchange *exchange = context;
    api_add_header(exchange, "Trodden-Warning", header_value(&exchange->task->arena, warning));
}

static void ask_cluster(Task *task, Exchange *exchange, QueryCall *call) {
    const QueryRequest *request = call->request;
    const char *routed = request->is_local ? NULL : api_header(exchange, ROUTING_HEADER);
    const View *view = data_view(exchange, routed ? routing_freshness(task, routed)
                                                  : (Freshness){.is_local = request->is_local});
    if (view->shards.count) {
        if (task->slice_end)
            task_fail(task, ERROR_NEEDS_WORKER, "the shards have to be asked");
        scatter_query(&view->shards, task, call, &exchange->out);
        return;
    }
    Micros started = clock_steady();
    ForwardingOutcome outcome = forwarding_try(exchange, call);
    if (outcome == FORWARDING_DONE) {
        call->took = clock_steady() - started;
        return;
    }
    QueryRequest *own = arena_copy(&task->arena, request, 1, sizeof *request);
    own->record &= outcome == FORWARDING_NONE;
    call->request = own;
    answer_query(view->shards.home, task, call, &exchange->out);
}

static void ask(Task *task, void *context) {
    QueryCall *call = context;
    Exchange *exchange = call->context;
    if (exchange->api->cluster)
        ask_cluster(task, exchange, call);
    else
        answer_query(data_collection(exchange), task, call, &exchange->out);
}

static void serve_query(Exchange *exchange, const cJSON *fields, Text as_json) {
    static const char *const TYPES[] = {"application/json", "application/x-ndjson",
                                        "text/csv; charset=utf-8", "text/plain; charset=utf-8",
                                        "application/xml"};
    Api *api = exchange->api;
    QueryRequest request = request_read(exchange->task, fields);
    QueryCall call = {&request,
                      as_json,
                      admits,
                      announce,
                      warn,
                      .context = exchange,
                      .media_type = &exchange->content_type};
    exchange->content_type = TYPES[request.output];
    if (request.output == OUTPUT_SERIALIZED) /* a link could otherwise build a page with scripts */
        api_add_header(exchange, "Content-Security-Policy", "sandbox; default-src 'none'");
    if (!task_try(exchange->task, ask, &call)) {
        ErrorCode code = exchange->task->error.code;
        if ((code == ERROR_TIMEOUT || code == ERROR_NEEDS_WORKER) && call.shape.length)
            atomic_store(slowness_of(&call), true);
        if (code == ERROR_TIMEOUT)
            log_event(LOG_WARNING, "%s: slow query, timed out: %.*s", exchange->collection.bytes,
                      TEXT_BRIEF(request.query));
        task_raise(exchange->task);
    }
    if (!exchange->task->slice_end && call.took < API_TIME_SLICE / 2)
        atomic_store(slowness_of(&call), false);
    metrics_time(&api->metrics.queries, call.took);
    for (uint32_t used = call.used; used; used &= used - 1)
        metrics_count(&api->metrics.served_by[__builtin_ctz(used)]);
    if (call.took >= api->config->slow_query)
        log_event(LOG_WARNING, "%s: slow query, %lld ms: %.*s", exchange->collection.bytes,
                  (long long)(call.took / MILLISECOND), TEXT_BRIEF(request.query));
}

void route_post_query(Exchange *exchange) {
    Text body = body_text(exchange);
    if (body.length >
        MOST_REQUEST_BYTES + shared_options(engine_shared(exchange->api->engine)).query_length)
        task_fail(exchange->task, ERROR_TOO_LARGE,
                  "the request has %zu bytes, far more than limits.query_length", body.length);
    serve_query(exchange, fields_parse(exchange->task, body), body);
}

/* In a URL, a field that is not a string is written as JSON. `fields` may also be a list with
 * commas. */
static void write_parameter(Task *task, Header parameter, Json *json) {
    static const char AS_JSON[] =
        " variables namespaces columns limit offset timeout_ms explain record csv_guard fields ";
    Text value = text_of(parameter.value);
    json_key(json, text_of(parameter.name));
    if (strcmp(parameter.name, "fields") == 0 && !text_starts_with(value, TEXT("["))) {
        json_open_array(json, NULL);
        while (value.length)
            json_text(json, NULL, text_trim(text_next_field(&value, ',')));
        json_close_array(json);
        return;
    }
    cJSON *parsed = strstr(AS_JSON, text_format(&task->arena, " %s ", parameter.name).bytes)
                        ? cJSON_ParseWithOpts(parameter.value, NULL, true)
                        : NULL;
    cJSON_Delete(parsed);
    if (parsed)
        json_raw(json, NULL, value);
    else
        json_text(json, NULL, value);
}

void route_get_query(Exchange *exchange) {
    Buffer request = buffer_in(&exchange->task->arena);
    Json json = json_into(&request);
    json_open_object(&json, NULL);
    for (size_t i = 0; i < exchange->parameters.count; i++)
        write_parameter(exchange->task, exchange->parameters.items[i], &json);
    json_close_object(&json);
    serve_query(exchange, fields_parse(exchange->task, buffer_text(&request)),
                buffer_text(&request));
}
