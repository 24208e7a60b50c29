#include "daemon/http/loop.h"

#include "daemon/http/job.h"
#include "daemon/http/request.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Connections past the limit that are kept for a moment, to tell them so. */
enum { SURPLUS_CONNECTIONS = 64 };

/* A request may take longer than limits.client_time if it arrives at least this fast. */
enum { LEAST_BYTES_PER_SECOND = 4096 };

/* A body this much over the limit is still read, so that its sender hears why it is refused. */
#define BODY_SLACK (64 * MIB)

#define SWEEP_INTERVAL (100 * MILLISECOND)
#define DRAIN_TIME (10 * SECOND)

Connection *loop_connection_of(const Loop *loop, struct evhttp_request *request) {
    size_t socket = (size_t)bufferevent_getfd(
        evhttp_connection_get_bufferevent(evhttp_request_get_connection(request)));
    return socket < loop->capacity ? loop->connections[socket] : NULL;
}

/* libevent reads 4 KiB at a time, with three system calls each. While it has the buffer open, this
 * takes the rest of what a large body has ready. */
static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *context) {
    enum { LIBEVENT_READ = 4096, LARGE_READ = 1 << 20, LARGE_BODY = 1 << 15 };
    Connection *connection = context;
    struct evbuffer_iovec room;
    connection->received += change->n_added;
    if (change->n_added != LIBEVENT_READ || connection->received < LARGE_BODY)
        return;
    int ready = 0;
    if (ioctl(connection->socket, FIONREAD, &ready) != 0 || ready <= LIBEVENT_READ ||
        evbuffer_reserve_space(input, MIN(ready, LARGE_READ), &room, 1) != 1)
        return;
    ssize_t got = recv(connection->socket, room.iov_base, (size_t)MIN(ready, LARGE_READ), 0);
    room.iov_len = (size_t)MAX(got, 0);
    evbuffer_commit_space(input, &room, 1);
}

static void on_close(struct evhttp_connection *http, void *context) {
    (void)http;
    Connection *connection = context;
    if (connection->job)
        job_lose_client(connection->job);
    evbuffer_remove_cb(bufferevent_get_input(connection->events), on_input, connection);
    connection->loop->connections[connection->socket] = NULL;
    atomic_fetch_sub(&connection->loop->service->api->metrics.connections, 1);
    free(connection);
}

static bool make_room(Loop *loop, size_t socket) {
    if (socket < loop->capacity)
        return true;
    size_t capacity = 2 * socket + 64;
    Connection **connections = realloc(loop->connections, capacity * sizeof(Connection *));
    if (!connections)
        return false;
    memset(connections + loop->capacity, 0, (capacity - loop->capacity) * sizeof(Connection *));
    loop->connections = connections;
    loop->capacity = capacity;
    return true;
}

/* libevent 2.1 does not tell of a new connection, but it asks for its bufferevent, and by the next
 * turn of the loop that has the connection as the argument of its callbacks. */
static void on_accepted(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    Connection *connection = context;
    Loop *loop = connection->loop;
    Service *service = loop->service;
    void *http = NULL;
    bufferevent_getcb(connection->events, NULL, NULL, NULL, &http);
    connection->http = http;
    connection->socket = bufferevent_getfd(connection->events);
    bufferevent_decref(connection->events);
    size_t most = atomic_load(&service->most_connections);
    size_t open = atomic_load(&service->api->metrics.connections);
    if (!http || open >= most + SURPLUS_CONNECTIONS ||
        !make_room(loop, (size_t)connection->socket)) {
        if (http)
            evhttp_connection_free(http);
        free(connection);
        return;
    }
    connection->surplus = atomic_fetch_add(&service->api->metrics.connections, 1) >= most;
    loop->connections[connection->socket] = connection;
    evhttp_connection_set_closecb(http, on_close, connection);
    evbuffer_add_cb(bufferevent_get_input(connection->events), on_input, connection);
    bufferevent_set_max_single_write(connection->events, MIB);
}

static struct bufferevent *on_accept(struct event_base *base, void *loop) {
    struct bufferevent *events = bufferevent_socket_new(base, -1, 0);
    Connection *connection = events ? malloc(sizeof *connection) : NULL;
    if (connection)
        *connection = (Connection){.loop = loop, .events = events, .idle_since = clock_steady()};
    if (connection && event_base_once(base, -1, EV_TIMEOUT, on_accepted, connection, NULL) == 0)
        bufferevent_incref(events);
    else
        free(connection);
    return events;
}

/* Out of descriptors, the listener would be ready for ever; the next sweep enables it again. */
static void on_accept_error(struct evconnlistener *listener, void *context) {
    (void)context;
    evconnlistener_disable(listener);
}

static void apply_limits(Loop *loop) {
    Micros client_time = atomic_load(&loop->service->client_time);
    evhttp_set_max_body_size(
        loop->http, (ev_ssize_t)(atomic_load(&loop->service->api->body_limit) + BODY_SLACK));
    evhttp_set_timeout_tv(loop->http,
                          &(struct timeval){client_time / SECOND, client_time % SECOND});
}

static bool has_overstayed(const Connection *connection, Micros now, Micros draining) {
    if (connection->busy)
        return false;
    if (draining && (!connection->received || now > draining + DRAIN_TIME))
        return true;
    Micros allowed =
        connection->surplus ? 2 * SECOND : atomic_load(&connection->loop->service->client_time);
    return now - connection->idle_since >
           allowed + (Micros)(connection->received / LEAST_BYTES_PER_SECOND) * SECOND;
}

static void sweep(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    Loop *loop = context;
    Micros now = clock_steady();
    Micros draining = atomic_load(&loop->service->draining_since);
    size_t open = 0;
    apply_limits(loop);
    (draining ? evconnlistener_disable : evconnlistener_enable)(loop->listener);
    for (size_t socket = 0; socket < loop->capacity; socket++) {
        Connection *connection = loop->connections[socket];
        if (!connection)
            continue;
        open++;
        if (has_overstayed(connection, now, draining))
            evhttp_connection_free(connection->http);
        else if (draining && now > draining + DRAIN_TIME + SECOND)
            shutdown(connection->socket, SHUT_RDWR);
        else if (draining && now > draining + DRAIN_TIME && connection->job)
            job_cancel(connection->job);
    }
    if (draining && !open && !loop->jobs)
        event_base_loopexit(loop->base, NULL);
    Micros interval = draining ? SWEEP_INTERVAL / 20 : SWEEP_INTERVAL;
    event_add(loop->sweeper, &(struct timeval){0, interval});
}

static void *run(void *loop) {
    event_base_dispatch(((Loop *)loop)->base);
    return NULL;
}

bool loop_start(Loop *loop, Service *service) {
    enum { MOST_HEADER_BYTES = 1 << 20 };
    *loop = (Loop){.service = service, .socket = loop->socket, .base = event_base_new()};
    if (!loop->base)
        return false;
    loop->http = evhttp_new(loop->base);
    loop->sweeper = evtimer_new(loop->base, sweep, loop);
    loop->listener = loop->http ? evconnlistener_new(loop->base, NULL, NULL, LEV_OPT_CLOSE_ON_EXEC,
                                                     0, loop->socket)
                                : NULL;
    if (!loop->sweeper || !loop->listener || !evhttp_bind_listener(loop->http, loop->listener))
        return false;
    evconnlistener_set_error_cb(loop->listener, on_accept_error);
    evhttp_set_allowed_methods(loop->http, UINT16_MAX);
    evhttp_set_max_headers_size(loop->http, MOST_HEADER_BYTES);
    evhttp_set_bevcb(loop->http, on_accept, loop);
    evhttp_set_gencb(loop->http, request_serve, loop);
    sweep(-1, 0, loop);
    loop->started = pthread_create(&loop->thread, NULL, run, loop) == 0;
    return loop->started;
}

void loop_finish(Loop *loop) {
    if (loop->started) {
        event_active(loop->sweeper, EV_TIMEOUT, 0);
        pthread_join(loop->thread, NULL);
    }
    if (loop->sweeper)
        event_free(loop->sweeper);
    if (loop->http)
        evhttp_free(loop->http);
    if (loop->base)
        event_base_free(loop->base);
    if (loop->socket >= 0)
        close(loop->socket);
    free(loop->connections);
}
