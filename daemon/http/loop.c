#include "daemon/http/loop.h"

#include "daemon/http/job.h"

#include <stdlib.h>
#include <unistd.h>

/* So many connections past limits.connections are kept for a moment, to tell them so and to answer
 * a health check. Any more are closed at once. */
enum { SURPLUS_CONNECTIONS = 64 };
/* How long a client past limits.connections has to send the request that is told so. */
#define SURPLUS_TIME (2 * SECOND)
/* How often connections are checked for time-outs; more often while stopping, to stop promptly. */
#define SWEEP_INTERVAL (100 * MILLISECOND)
#define DRAINING_SWEEP_INTERVAL (5 * MILLISECOND)
/* How long the requests in hand get when the daemon stops; well within systemd's 90 seconds. Those
 * that are then cancelled get a little longer to say so. */
#define DRAIN_TIME (10 * SECOND)
#define CANCEL_TIME SECOND

typedef struct {
    Loop *loop;
    int socket;
    bool surplus;
} NewClient;

static void on_new_client(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    NewClient *client = context;
    connection_open(&client->loop->connections, client->socket, client->surplus);
    free(client);
}

void loop_add_client(Loop *loop, int socket) {
    size_t most = atomic_load(&loop->service->most_connections);
    size_t open = atomic_fetch_add(loop->connections.open_count, 1);
    NewClient *client = open < most + SURPLUS_CONNECTIONS ? malloc(sizeof *client) : NULL;
    if (client)
        *client = (NewClient){loop, socket, open >= most};
    if (client &&
        event_base_once(loop->connections.base, -1, EV_TIMEOUT, on_new_client, client, NULL) == 0)
        return;
    free(client);
    close(socket);
    atomic_fetch_sub(loop->connections.open_count, 1);
}

static void check_connection(const Service *service, Connection *connection, Micros now) {
    Micros draining = atomic_load(&service->draining_since);
    if (draining && now > draining + DRAIN_TIME)
        job_cancel(connection);
    Micros client_time = connection->surplus ? SURPLUS_TIME : atomic_load(&service->client_time);
    bool drained =
        draining && (connection_is_idle(connection) || now > draining + DRAIN_TIME + CANCEL_TIME);
    if (!drained && !connection_has_expired(connection, now, client_time))
        return;
    connection_close(connection);
    connection_advance(connection);
}

static void sweep(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    Loop *loop = context;
    Micros now = clock_steady();
    for (Connection *connection = loop->connections.first, *next; connection; connection = next) {
        next = connection->next;
        check_connection(loop->service, connection, now);
    }
    bool draining = atomic_load(&loop->service->draining_since);
    if (draining && !loop->connections.first && !atomic_load(loop->connections.open_count))
        event_base_loopexit(loop->connections.base, NULL);
    event_add(loop->sweeper,
              &(struct timeval){0, draining ? DRAINING_SWEEP_INTERVAL : SWEEP_INTERVAL});
}

static void *run(void *loop) {
    event_base_dispatch(((Loop *)loop)->connections.base);
    return NULL;
}

bool loop_start(Loop *loop, Service *service) {
    struct event_base *base = event_base_new();
    *loop = (Loop){
        .service = service,
        .connections = {base, &dispatch_handler, service, &service->api->metrics.connections, NULL},
        .sweeper = base ? evtimer_new(base, sweep, loop) : NULL};
    if (!loop->sweeper)
        return false;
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
    if (loop->connections.base)
        event_base_free(loop->connections.base);
}
