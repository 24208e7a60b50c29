#include "daemon/http/dispatch.h"

#include "base/memory.h"
#include "cluster/routing.h"
#include "daemon/http/job.h"
#include "daemon/http/reply.h"

/* Parsing a larger body could use up the time that a request may hold up its loop. */
#define LARGEST_BODY_ON_A_LOOP (16 * KIB)

static Exchange exchange_for(Connection *connection) {
    const Service *service = connection->list->context;
    const RequestHead *head = &connection->request.head;
    return (Exchange){.api = service->api,
                      .task = &connection->task,
                      .method = head->method ? head->method : "",
                      .target = head->target,
                      .request_headers = head->headers,
                      .out = buffer_in(&connection->task.arena)};
}

static Credentials credentials_of(const Exchange *exchange, const RequestHead *head) {
    return (Credentials){head->authority ? head->authority : api_header(exchange, "Host"),
                         api_header(exchange, "Origin"), api_header(exchange, "Sec-Fetch-Site"),
                         api_header(exchange, "Authorization")};
}

/* No route reads the body of a GET. Some of those need no token, so such a body is never kept. */
static void admit(Connection *connection) {
    const Service *service = connection->list->context;
    Request *request = &connection->request;
    Task *task = &connection->task;
    request->body_limit = atomic_load(&service->api->body_limit);
    request->head.keeps_alive &= !connection->surplus;
    Exchange *exchange = request->context = ARENA_ARRAY(&task->arena, Exchange, 1);
    *exchange = exchange_for(connection);
    api_route(exchange);
    Credentials credentials = credentials_of(exchange, &request->head);
    access_check(task, &service->tokens, &credentials, exchange->route->access);
    if (connection->surplus && strcmp(exchange->route->pattern, "/healthz") != 0)
        task_fail(task, ERROR_OVERLOADED,
                  "there are more connections than limits.connections; try again later");
    request->wants_body = strcmp(exchange->route->method, "GET") != 0;
}

static void refuse(Connection *connection) {
    Exchange unrouted = exchange_for(connection);
    reply_whole(connection, connection->request.context ? connection->request.context : &unrouted,
                true);
}

static void refuse_to_stream(void *task, Text bytes) {
    (void)bytes;
    task_fail(task, ERROR_NEEDS_WORKER, "the answer is long");
}

static void handle(Task *task, void *exchange) {
    (void)task;
    api_handle(exchange);
}

/* False, with the exchange and its task as they were, if the request needs a worker. */
static bool answer_on_loop(Connection *connection, Exchange *exchange) {
    Task *task = exchange->task;
    Pace pace = exchange->route->pace;
    if (pace >= PACE_SLOW || exchange->body.bytes.length > LARGEST_BODY_ON_A_LOOP)
        return false;
    Exchange attempt = *exchange;
    if (pace == PACE_UNKNOWN) {
        task->slice_end = clock_steady() + API_TIME_SLICE;
        attempt.out.sink = refuse_to_stream;
        attempt.out.sink_context = task;
    }
    ArenaMark mark = arena_mark(&task->arena);
    bool failed = !task_try(task, handle, &attempt);
    task_run_cleanups(task);
    if (!failed || task->error.code != ERROR_NEEDS_WORKER) {
        reply_whole(connection, &attempt, failed);
        return true;
    }
    arena_rewind(&task->arena, mark);
    task_clear_limits(task);
    return false;
}

static Pool *workers_for(const Service *service, const Exchange *exchange) {
    if (service->api->cluster &&
        (exchange->route->pace == PACE_PEER || api_header(exchange, ROUTING_HEADER)))
        return service->for_peers;
    return exchange->route->access == ACCESS_WRITE ? service->writers : service->readers;
}

static void serve(Connection *connection) {
    const Service *service = connection->list->context;
    Exchange *exchange = connection->request.context;
    exchange->body = source_of(buffer_text(&connection->request.body));
    if (atomic_load_explicit(&service->draining_since, memory_order_relaxed))
        connection->request.head.keeps_alive = false;
    if (answer_on_loop(connection, exchange) ||
        job_start(workers_for(service, exchange), connection, exchange))
        return;
    error_set(&connection->task.error, ERROR_OVERLOADED,
              "too many requests are waiting; try again later");
    refuse(connection);
}

const ConnectionHandler dispatch_handler = {admit, serve, refuse};
