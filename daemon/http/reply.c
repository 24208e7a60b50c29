#include "daemon/http/reply.h"

#include <stdio.h>
#include <time.h>

static const char *reason_phrase(int status) {
    static const struct {
        int status;
        const char *phrase;
    } PHRASES[] = {{200, "OK"},
                   {201, "Created"},
                   {304, "Not Modified"},
                   {400, "Bad Request"},
                   {401, "Unauthorized"},
                   {403, "Forbidden"},
                   {404, "Not Found"},
                   {405, "Method Not Allowed"},
                   {412, "Precondition Failed"},
                   {413, "Content Too Large"},
                   {415, "Unsupported Media Type"},
                   {422, "Unprocessable Content"},
                   {503, "Service Unavailable"},
                   {507, "Insufficient Storage"}};
    for (size_t i = 0; i < COUNT_OF(PHRASES); i++)
        if (PHRASES[i].status == status)
            return PHRASES[i].phrase;
    return "Internal Server Error";
}

/* Formatted once a second. */
static const char *current_date(void) {
    static _Thread_local time_t formatted_at;
    static _Thread_local char date[CLOCK_TEXT_SIZE];
    time_t now = time(NULL);
    struct tm parts;
    if (now != formatted_at && gmtime_r(&now, &parts))
        strftime(date, sizeof date, "%a, %d %b %Y %H:%M:%S GMT", &parts);
    formatted_at = now;
    return date;
}

/* Without memory for its reply, a client can only be cut off. */
static void add(Connection *connection, Text bytes) {
    if (evbuffer_add(connection->output, bytes.bytes, bytes.length) != 0)
        connection_close(connection);
}

static void add_header(Connection *connection, const char *name, const char *value) {
    const Text parts[] = {text_of(name), TEXT(": "), text_of(value), TEXT("\r\n")};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        add(connection, parts[i]);
}

/* `framing` is the header that says where the body ends; its name is NULL if there is none. */
static void add_head(Connection *connection, const Exchange *exchange, Header framing) {
    Request *request = &connection->request;
    char line[64];
    snprintf(line, sizeof line, "HTTP/1.%d %d %s\r\n", !request->head.is_1_0, exchange->status,
             reason_phrase(exchange->status));
    add(connection, text_of(line + request->probed));
    request->replying = true;
    add_header(connection, "Content-Type", exchange->content_type);
    if (strcmp(exchange->content_type, "application/json") != 0)
        add_header(connection, "X-Content-Type-Options", "nosniff");
    if (exchange->status == 401)
        add_header(connection, "WWW-Authenticate", "Bearer");
    if (exchange->status == 503)
        add_header(connection, "Retry-After", "1");
    for (size_t i = 0; i < exchange->headers.count; i++)
        add_header(connection, exchange->headers.items[i].name, exchange->headers.items[i].value);
    add_header(connection, "Date", current_date());
    if (!request->head.keeps_alive || request->head.is_1_0)
        add_header(connection, "Connection", request->head.keeps_alive ? "keep-alive" : "close");
    if (framing.name)
        add_header(connection, framing.name, framing.value);
    add(connection, TEXT("\r\n"));
    metrics_count(&exchange->api->metrics.responses[exchange->status]);
}

void reply_whole(Connection *connection, Exchange *exchange, bool failed) {
    char room[API_PROBLEM_SIZE];
    Text body = failed ? api_problem(exchange, room) : buffer_text(&exchange->out);
    bool has_body = strcmp(exchange->method, "HEAD") != 0 && exchange->status != 304;
    char length[24];
    snprintf(length, sizeof length, "%zu", body.length);
    add_head(connection, exchange, (Header){has_body ? "Content-Length" : NULL, length});
    if (has_body)
        add(connection, body);
    connection_end_reply(connection);
}

/* HTTP/1.0 has no chunks: the body ends when the connection does. So until the body is complete,
 * the connection can end only with a reset, which every client takes for an error. */
static void begin_stream(Connection *connection, const Exchange *exchange) {
    RequestHead *head = &connection->request.head;
    if (head->is_1_0) {
        head->keeps_alive = false;
        connection_reset_on_close(connection, true);
    }
    add_head(connection, exchange, (Header){head->is_1_0 ? NULL : "Transfer-Encoding", "chunked"});
}

void reply_stream(Connection *connection, const Exchange *exchange, struct evbuffer *piece) {
    if (!evbuffer_get_length(piece))
        return;
    if (!connection->request.replying)
        begin_stream(connection, exchange);
    bool chunked = !connection->request.head.is_1_0;
    char size[24];
    snprintf(size, sizeof size, "%zx\r\n", evbuffer_get_length(piece));
    if (chunked)
        add(connection, text_of(size));
    if (evbuffer_add_buffer(connection->output, piece) != 0)
        connection_close(connection);
    if (chunked)
        add(connection, TEXT("\r\n"));
}

void reply_end_stream(Connection *connection, const Exchange *exchange, bool failed) {
    if (failed) {
        connection_close(connection);
    } else if (!connection->request.head.is_1_0) {
        add(connection, TEXT("0\r\n"));
        for (size_t i = 0; i < exchange->trailers.count; i++)
            add_header(connection, exchange->trailers.items[i].name,
                       exchange->trailers.items[i].value);
        add(connection, TEXT("\r\n"));
    }
    connection_end_reply(connection);
}
