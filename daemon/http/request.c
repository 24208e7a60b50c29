#include "daemon/http/request.h"

#include "daemon/http/job.h"

#include <event2/buffer.h>
#include <event2/keyvalq_struct.h>
#include <strings.h>

/* Parsing a larger request is too much for a loop. */
#define MOST_BODY_ON_A_LOOP (16 * KIB)

void request_add_headers(struct evhttp_request *request, const Exchange *exchange) {
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Content-Type", exchange->content_type);
    if (strcmp(exchange->content_type, "application/json") != 0)
        evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    if (exchange->status == 401)
        evhttp_add_header(headers, "WWW-Authenticate", "Bearer");
    if (exchange->status == 503)
        evhttp_add_header(headers, "Retry-After", "1");
    for (size_t i = 0; i < exchange->headers.count; i++)
        evhttp_add_header(headers, exchange->headers.items[i].name,
                          exchange->headers.items[i].value);
    metrics_count(&exchange->api->metrics.responses[exchange->status]);
}

void request_reply(struct evhttp_request *request, Exchange *exchange, bool failed) {
    char room[API_PROBLEM_SIZE];
    Text body = failed ? api_problem(exchange, room) : buffer_text(&exchange->out);
    request_add_headers(request, exchange);
    bool sends_body = evhttp_request_get_command(request) != EVHTTP_REQ_HEAD;
    bool complete = !sends_body || evbuffer_add(evhttp_request_get_output_buffer(request),
                                                body.bytes, body.length) == 0;
    evhttp_send_reply(request, complete ? exchange->status : HTTP_SERVUNAVAIL, NULL, NULL);
}

static const char *method_of(const struct evhttp_request *request) {
    static const char *const NAMES[] = {"GET",     "POST",  "HEAD",    "PUT",  "DELETE",
                                        "OPTIONS", "TRACE", "CONNECT", "PATCH"};
    unsigned position =
        (unsigned)__builtin_ctz(evhttp_request_get_command(request) | 1U << COUNT_OF(NAMES));
    return position < COUNT_OF(NAMES) ? NAMES[position] : "this method";
}

typedef struct {
    struct evhttp_request *request;
    const Loop *loop;
    const Connection *connection;
    Exchange exchange;
    bool answered;
} Arrival;

static Credentials read_headers(struct evhttp_request *request, Exchange *exchange) {
    Credentials credentials = {0};
    const struct {
        const char *name;
        const char **value;
    } wanted[] = {{"Host", &credentials.host},
                  {"Origin", &credentials.origin},
                  {"Sec-Fetch-Site", &credentials.fetch_site},
                  {"Authorization", &credentials.authorization},
                  {"If-Match", &exchange->if_match},
                  {"If-None-Match", &exchange->if_none_match}};
    for (const struct evkeyval *header = evhttp_request_get_input_headers(request)->tqh_first;
         header; header = header->next.tqe_next)
        for (size_t i = 0; i < COUNT_OF(wanted); i++)
            if ((header->key[0] & ~' ') == wanted[i].name[0] &&
                strcasecmp(header->key, wanted[i].name) == 0)
                *wanted[i].value = header->value;
    return credentials;
}

static void refuse_to_stream(void *task, Text bytes) {
    (void)bytes;
    task_fail(task, ERROR_TIMEOUT, "the answer is long");
}

static void admit(Task *task, void *context) {
    Arrival *arrival = context;
    Exchange *exchange = &arrival->exchange;
    Service *service = arrival->loop->service;
    Credentials credentials = read_headers(arrival->request, exchange);
    api_route(exchange);
    access_check(task, &service->tokens, &credentials, exchange->route->access);
    if (!arrival->connection ||
        (arrival->connection->surplus && strcmp(exchange->route->pattern, "/healthz") != 0))
        task_fail(task, ERROR_OVERLOADED,
                  "there are more connections than limits.connections; try again later");
    struct evbuffer *body = evhttp_request_get_input_buffer(arrival->request);
    size_t length = evbuffer_get_length(body);
    size_t limit = atomic_load(&service->api->body_limit);
    if (length > limit)
        task_fail(task, ERROR_TOO_LARGE,
                  "the body has %zu bytes, and limits.body is %zu; `trodden load` sends a document "
                  "of any size in parts",
                  length, limit);
    if (exchange->route->pace == PACE_SLOW ||
        (exchange->route->pace == PACE_UNKNOWN && length > MOST_BODY_ON_A_LOOP))
        return;
    exchange->body.bytes =
        length ? (Text){task_require(task, evbuffer_pullup(body, -1)), length} : TEXT("");
    if (exchange->route->pace == PACE_UNKNOWN) {
        exchange->patience = API_PATIENCE;
        exchange->out.sink = refuse_to_stream;
        exchange->out.sink_context = task;
    }
    api_handle(exchange);
    arrival->answered = true;
}

static void on_sent(struct evhttp_request *request, void *context) {
    (void)request;
    Connection *connection = context;
    connection->busy = false;
    connection->idle_since = clock_steady();
    connection->received = 0;
}

void request_serve(struct evhttp_request *request, void *context) {
    Loop *loop = context;
    Connection *connection = loop_connection_of(loop, request);
    if (connection) {
        connection->busy = true;
        evhttp_request_set_on_complete_cb(request, on_sent, connection);
    }
    if (!connection || connection->surplus ||
        atomic_load_explicit(&loop->service->draining_since, memory_order_relaxed))
        evhttp_add_header(evhttp_request_get_output_headers(request), "Connection", "close");
    Task task;
    task_init(&task);
    Arrival arrival = {request,
                       loop,
                       connection,
                       {loop->service->api, &task, method_of(request),
                        evhttp_request_get_uri(request), .out = buffer_in(&task.arena)},
                       false};
    bool failed = !task_try(&task, admit, &arrival);
    bool needs_worker = failed ? task.error.code == ERROR_TIMEOUT : !arrival.answered;
    if (needs_worker && !job_start(connection, request, &arrival.exchange)) {
        failed = !error_set(&task.error, ERROR_OVERLOADED,
                            "too many requests are waiting; try again later");
        needs_worker = false;
    }
    if (!needs_worker)
        request_reply(request, &arrival.exchange, failed);
    task_finish(&task);
}
