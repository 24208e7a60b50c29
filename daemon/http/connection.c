#include "daemon/http/connection.h"

#include "base/memory.h"

#include <assert.h>
#include <errno.h>
#include <linux/sockios.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

/* Holds nearly every query whole, and leaves 4,096 idle connections with 64 MiB in all. */
#define USUAL_INPUT (16 * KIB)
/* Room for the longest query that is allowed by default, percent-encoded in a URL. */
#define LARGEST_HEAD MIB
/* One read takes no more of a body, so that the loop's other clients do not wait for long. */
#define LARGEST_READ MIB
/* A refused body is read and dropped if it is at most this much over the limit. That keeps the
 * connection, and lets a client that sends everything before it reads hear the reason. */
#define BODY_SLACK (64 * MIB)
/* Closing a socket with unread input resets it, which can destroy the reply on its way. So a
 * client that was refused gets this long to read why. */
#define LINGER_TIME (2 * SECOND)
/* A request may take longer than limits.client_time to arrive if it comes at least this fast. */
enum { LEAST_BYTES_PER_SECOND = 4096 };

static_assert(USUAL_INPUT > MESSAGE_LONGEST_LINE, "a line of a chunked body must fit the input");

static bool is_open(const Connection *connection) {
    return connection->socket >= 0;
}

static bool has_output(const Connection *connection) {
    return evbuffer_get_length(connection->output) > 0;
}

static Text unparsed(const Connection *connection) {
    return text_slice((Text){connection->input, 0}, connection->input_start, connection->input_end);
}

static bool would_block(void) {
    return errno == EAGAIN || errno == EINTR;
}

static void report_progress(Connection *connection) {
    if (connection->phase == PHASE_SERVING && connection->request.on_progress)
        connection->request.on_progress(connection);
}

void connection_close(Connection *connection) {
    if (!is_open(connection))
        return;
    event_del(connection->readable);
    event_del(connection->writable);
    close(connection->socket);
    connection->socket = -1;
    atomic_fetch_sub(connection->list->open_count, 1);
    report_progress(connection);
}

void connection_reset_on_close(const Connection *connection, bool resets) {
    struct linger linger = {.l_onoff = resets, .l_linger = 0};
    if (is_open(connection))
        setsockopt(connection->socket, SOL_SOCKET, SO_LINGER, &linger, sizeof linger);
}

static void destroy(Connection *connection) {
    struct event *events[] = {connection->readable, connection->writable, connection->resume};
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (events[i])
            event_free(events[i]);
    if (connection->output)
        evbuffer_free(connection->output);
    *connection->link = connection->next;
    if (connection->next)
        connection->next->link = connection->link;
    task_finish(&connection->task);
    free(connection->input);
    free(connection);
}

static void enter_phase(Connection *connection, ConnectionPhase phase) {
    connection->phase = phase;
    connection->phase_since = connection->active_at = clock_steady();
    connection->received = 0;
}

static void send_output(Connection *connection) {
    if (!is_open(connection) || !has_output(connection))
        return;
    int written = evbuffer_write(connection->output, connection->socket);
    if (written < 0 && !would_block()) {
        connection_close(connection);
        return;
    }
    if (has_output(connection))
        event_add(connection->writable, NULL);
    if (written <= 0)
        return;
    connection->written += (uint64_t)written;
    connection->active_at = clock_steady();
    report_progress(connection);
}

/* Reading a request. */

/* Moves the unparsed input to the front of a buffer of that capacity. */
static bool resize_input(Connection *connection, size_t capacity) {
    size_t length = unparsed(connection).length;
    assert(length <= capacity);
    memmove(connection->input, connection->input + connection->input_start, length);
    connection->input_start = 0;
    connection->input_end = length;
    if (capacity == connection->input_capacity)
        return true;
    char *resized = realloc(connection->input, capacity);
    if (!resized)
        return false;
    connection->input = resized;
    connection->input_capacity = capacity;
    return true;
}

/* Fails if the body is known to be over its limit. */
static void check_body_length(Connection *connection) {
    size_t length = connection->body_length + connection->decoder.left;
    if (length > connection->request.body_limit)
        task_fail(&connection->task, ERROR_TOO_LARGE,
                  "the body has %s%zu bytes, and limits.body is %zu; `trodden load` sends a "
                  "document of any size in parts",
                  connection->decoder.chunked ? "at least " : "", length,
                  connection->request.body_limit);
}

static void read_head(Connection *connection) {
    Task *task = &connection->task;
    while (unparsed(connection).length && text_is_space(unparsed(connection).bytes[0]))
        connection->input_start++;
    Text input = unparsed(connection);
    size_t length = message_head_length(input, connection->searched);
    connection->searched = length ? 0 : input.length;
    if (!length && input.length >= LARGEST_HEAD)
        task_fail(task, ERROR_TOO_LARGE, "the URL and the headers have more than %zu bytes",
                  LARGEST_HEAD);
    if (!length && input.length == connection->input_capacity)
        task_require(task, resize_input(connection, 4 * input.length) ? connection : NULL);
    if (!length)
        return;

    Request *request = &connection->request;
    request->head = message_parse_head(&task->arena, text_slice(input, 0, length));
    request->body = buffer_in(&task->arena);
    connection->input_start += length;
    connection->decoder = message_begin_body(&request->head);
    connection->body_length = 0;
    connection->phase = PHASE_BODY;
    connection->list->handler->admit(connection);
    check_body_length(connection);
    Text go_on = TEXT("HTTP/1.1 100 Continue\r\n\r\n");
    if (request->head.expects_continue && connection->decoder.state != BODY_COMPLETE)
        task_require(task, evbuffer_add(connection->output, go_on.bytes, go_on.length) == 0
                               ? connection
                               : NULL);
    request->head.expects_continue = false;
}

/* Makes room for `extra` more bytes of the body. The room doubles as the bytes come, since a client
 * may never send what it announced, but it ends at the announced length. */
static void reserve_body(Connection *connection, size_t extra) {
    Buffer *body = &connection->request.body;
    if (body->length + extra < body->capacity)
        return;
    size_t most = connection->request.head.chunked ? connection->request.body_limit
                                                   : connection->request.head.length;
    size_t capacity = MIN(MAX(2 * (body->length + extra), 2 * LARGEST_READ), most) + 1;
    body->bytes = arena_grow(body->arena, body->bytes, body->capacity, capacity);
    body->capacity = capacity;
}

/* Whether the next bytes from the socket belong to a body that is kept. */
static bool reads_into_body(const Connection *connection) {
    return connection->phase == PHASE_BODY && connection->request.wants_body &&
           connection->decoder.state == BODY_DATA && !unparsed(connection).length;
}

static void read_body(Connection *connection) {
    Request *request = &connection->request;
    bool keeps = connection->phase == PHASE_BODY && request->wants_body;
    Text input = unparsed(connection);
    for (Text piece = TEXT("?"); piece.length;) {
        piece = message_next_piece(&connection->task, &connection->decoder, &input);
        connection->input_start = connection->input_end - input.length;
        connection->body_length += piece.length;
        check_body_length(connection);
        if (keeps && piece.length) {
            reserve_body(connection, piece.length);
            buffer_add(&request->body, piece);
        }
    }
    if (reads_into_body(connection))
        reserve_body(connection, MIN(connection->decoder.left, LARGEST_READ));
}

static void read_request(Task *task, void *context) {
    (void)task;
    Connection *connection = context;
    if (connection->phase == PHASE_HEAD)
        read_head(connection);
    if (connection->phase != PHASE_HEAD)
        read_body(connection);
}

/* The connection can go on if it is known where the next request starts, and that is not far. A
 * client that waits for "100 Continue" may or may not send its body after all. */
static void refuse(Connection *connection) {
    Request *request = &connection->request;
    if (connection->phase == PHASE_SKIPPING) {
        request->head.keeps_alive = false;
        connection->phase = PHASE_SENDING;
        return;
    }
    request->body_limit += BODY_SLACK;
    bool skips = connection->phase == PHASE_BODY && !request->head.expects_continue &&
                 connection->body_length + connection->decoder.left <= request->body_limit &&
                 !(request->head.chunked && connection->task.error.code == ERROR_BAD_REQUEST);
    request->head.keeps_alive &= skips;
    connection->phase = PHASE_SERVING;
    connection->list->handler->refuse(connection);
    assert(connection->phase == PHASE_SENDING);
    if (skips)
        connection->phase = PHASE_SKIPPING;
}

static bool is_reading_request(const Connection *connection) {
    return connection->phase == PHASE_HEAD || connection->phase == PHASE_BODY ||
           connection->phase == PHASE_SKIPPING;
}

static void take_input(Connection *connection) {
    while (is_reading_request(connection) && !task_try(&connection->task, read_request, connection))
        refuse(connection);
    if (!is_reading_request(connection))
        return;
    if (connection->phase == PHASE_HEAD || connection->decoder.state != BODY_COMPLETE) {
        if (connection->input_ended && !has_output(connection))
            connection_close(connection);
    } else if (connection->phase == PHASE_SKIPPING) {
        connection->phase = PHASE_SENDING;
    } else {
        connection->phase = PHASE_SERVING;
        connection->list->handler->serve(connection);
    }
}

/* Between requests. */

void connection_end_reply(Connection *connection) {
    assert(connection->phase == PHASE_SERVING);
    connection->phase = PHASE_SENDING;
}

static void end_request(Connection *connection) {
    Request *request = &connection->request;
    bool keeps_alive = request->head.keeps_alive;
    bool all_read = request->head.method && connection->decoder.state == BODY_COMPLETE &&
                    !unparsed(connection).length;
    if (request->head.is_1_0)
        connection_reset_on_close(connection, false);
    task_finish(&connection->task);
    task_init(&connection->task);
    *request = (Request){0};
    enter_phase(connection, keeps_alive ? PHASE_HEAD : PHASE_LINGERING);
    if (!keeps_alive) {
        if (all_read || shutdown(connection->socket, SHUT_WR) != 0)
            connection_close(connection);
        return;
    }
    connection->received = unparsed(connection).length;
    if (connection->received <= USUAL_INPUT)
        resize_input(connection, USUAL_INPUT);
    /* A request that came behind this one waits until the loop's other clients have had a turn. */
    if (connection->received || connection->input_ended)
        event_add(connection->resume, &(struct timeval){0});
}

/* A client that has only closed its sending half still wants its reply, but looks just like one
 * that has gone. So the "H" that every reply starts with is sent ahead: a client that has gone
 * answers it with a reset, which connection_has_expired sees. */
static void probe(Connection *connection) {
    Request *request = &connection->request;
    if (connection->phase == PHASE_SERVING && connection->input_ended && !request->replying &&
        !request->probed)
        request->probed = evbuffer_add(connection->output, "H", 1) == 0;
}

/* The socket is not read while the input is full, which holds a pipelining client back. */
static void watch_input(Connection *connection) {
    if (connection->phase == PHASE_LINGERING)
        connection->input_start = connection->input_end;
    if (connection->input_start && (connection->input_end == connection->input_capacity ||
                                    connection->input_start == connection->input_end))
        resize_input(connection, connection->input_capacity);
    bool reading = !connection->input_ended && connection->input_end < connection->input_capacity;
    if (reading && !connection->reading)
        event_add(connection->readable, NULL);
    else if (!reading && connection->reading)
        event_del(connection->readable);
    connection->reading = reading;
}

void connection_advance(Connection *connection) {
    if (is_open(connection))
        take_input(connection);
    probe(connection);
    send_output(connection);
    if (is_open(connection) && connection->phase == PHASE_SENDING && !has_output(connection))
        end_request(connection);
    if (connection->phase == PHASE_LINGERING && connection->input_ended)
        connection_close(connection);
    if (is_open(connection))
        watch_input(connection);
    else if (connection->phase != PHASE_SERVING)
        destroy(connection);
}

/* A large body goes straight from the socket to its place. */
static ssize_t receive(Connection *connection) {
    if (!reads_into_body(connection)) {
        ssize_t got = recv(connection->socket, connection->input + connection->input_end,
                           connection->input_capacity - connection->input_end, 0);
        connection->input_end += (size_t)MAX(got, 0);
        return got;
    }
    Buffer *body = &connection->request.body;
    char *room = body->bytes + body->length;
    ssize_t got = recv(connection->socket, room, MIN(connection->decoder.left, LARGEST_READ), 0);
    Text piece = message_next_piece(&connection->task, &connection->decoder,
                                    &(Text){room, (size_t)MAX(got, 0)});
    body->length += piece.length;
    connection->body_length += piece.length;
    return got;
}

static void on_readable(evutil_socket_t socket, short what, void *context) {
    (void)socket, (void)what;
    Connection *connection = context;
    ssize_t got = receive(connection);
    if (got < 0 && !would_block())
        connection_close(connection);
    connection->input_ended = got == 0;
    if (got > 0 && is_reading_request(connection)) {
        connection->received += (size_t)got;
        connection->active_at = clock_steady();
    }
    connection_advance(connection);
}

static void on_ready(evutil_socket_t socket, short what, void *connection) {
    (void)socket, (void)what;
    connection_advance(connection);
}

void connection_open(ConnectionList *list, int socket, bool surplus) {
    Connection *connection = malloc(sizeof *connection);
    if (connection) {
        *connection =
            (Connection){.list = list,
                         .socket = socket,
                         .surplus = surplus,
                         .output = evbuffer_new(),
                         .next = list->first,
                         .link = &list->first,
                         .readable = event_new(list->base, socket, EV_READ | EV_PERSIST,
                                               on_readable, connection),
                         .writable = event_new(list->base, socket, EV_WRITE, on_ready, connection),
                         .resume = evtimer_new(list->base, on_ready, connection),
                         .input = malloc(USUAL_INPUT),
                         .input_capacity = USUAL_INPUT};
        if (list->first)
            list->first->link = &connection->next;
        list->first = connection;
        task_init(&connection->task);
        enter_phase(connection, PHASE_HEAD);
        if (connection->output && connection->readable && connection->writable &&
            connection->resume && connection->input) {
            watch_input(connection);
            return;
        }
        destroy(connection);
    }
    close(socket);
    atomic_fetch_sub(list->open_count, 1);
}

/* The kernel holds megabytes of output, and wakes the loop only when much of that has left. What it
 * still holds shows whether a slow client is reading. */
static void note_delivery(Connection *connection, Micros now) {
    int queued = 0;
    if (connection->delivered == connection->written ||
        ioctl(connection->socket, SIOCOUTQ, &queued) != 0)
        return;
    uint64_t delivered = connection->written - MIN(connection->written, (uint64_t)queued);
    if (delivered == connection->delivered)
        return;
    connection->delivered = delivered;
    connection->active_at = now;
    if (connection_is_idle(connection))
        connection->phase_since = now;
}

static bool was_reset(const Connection *connection) {
    struct pollfd state = {.fd = connection->socket};
    return poll(&state, 1, 0) == 1 && state.revents & (POLLERR | POLLHUP);
}

bool connection_has_expired(Connection *connection, Micros now, Micros client_time) {
    if (!is_open(connection))
        return false;
    if (connection->phase == PHASE_LINGERING)
        return now - connection->phase_since > LINGER_TIME;
    if (!connection->reading && was_reset(connection))
        return true;
    note_delivery(connection, now);
    if (connection->phase == PHASE_SERVING && !has_output(connection))
        return false;
    if (now - connection->active_at > client_time)
        return true;
    Micros earned = (Micros)(connection->received / LEAST_BYTES_PER_SECOND) * SECOND;
    return is_reading_request(connection) && now - connection->phase_since > client_time + earned;
}
