#include "daemon/http/job.h"

#include "base/memory.h"
#include "daemon/http/reply.h"

#include <pthread.h>
#include <stdlib.h>

/* The worker waits while this much has not left the process: enough to keep a fast client busy
 * while the next piece is computed. */
#define MOST_UNSENT MIB

typedef struct {
    PoolJob queued;
    Connection *connection;
    struct event *wake;
    bool stops_with_client;
    Exchange *exchange; /* this, its task and `failed` are the worker's until it has finished */
    bool failed;
    atomic_bool cancelled;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t sent;
    struct evbuffer *pieces; /* written by the worker, and not yet taken by the loop */
    size_t in_connection;    /* taken, but not yet sent */
    bool finished;
} Job;

/* The worker's side. */

/* Waiting for the client does not count against the query's time. */
static void send_piece(void *context, Text bytes) {
    Job *job = context;
    Task *task = job->exchange->task;
    Micros started = clock_steady();
    job->exchange->streams = true;
    pthread_mutex_lock(&job->lock);
    while (job->in_connection + evbuffer_get_length(job->pieces) > MOST_UNSENT &&
           !atomic_load(&job->cancelled))
        pthread_cond_wait(&job->sent, &job->lock);
    bool added = evbuffer_add(job->pieces, bytes.bytes, bytes.length) == 0;
    event_active(job->wake, 0, 0);
    pthread_mutex_unlock(&job->lock);
    if (task->deadline)
        task->deadline += clock_steady() - started;
    task_require(task, added ? job : NULL);
    task_check(task);
}

/* The answer to HEAD has no body. */
static void drop_piece(void *job, Text bytes) {
    (void)bytes;
    task_check(((Job *)job)->exchange->task);
}

static void handle(Task *task, void *exchange) {
    task_check(task);
    api_handle(exchange);
}

static void work(PoolJob *queued) {
    Job *job = (Job *)queued;
    job->failed = !task_try(job->exchange->task, handle, job->exchange);
    task_run_cleanups(job->exchange->task);
    pthread_mutex_lock(&job->lock);
    job->finished = true;
    event_active(job->wake, 0, 0);
    pthread_mutex_unlock(&job->lock);
}

/* The loop's side. */

static void destroy(Job *job) {
    if (job->wake)
        event_free(job->wake);
    if (job->pieces)
        evbuffer_free(job->pieces);
    pthread_cond_destroy(&job->sent);
    pthread_mutex_destroy(&job->lock);
    free(job);
}

static void wake_worker(Job *job, bool cancels) {
    pthread_mutex_lock(&job->lock);
    job->in_connection = evbuffer_get_length(job->connection->output);
    if (cancels)
        atomic_store(&job->cancelled, true);
    pthread_cond_signal(&job->sent);
    pthread_mutex_unlock(&job->lock);
}

static void on_progress(Connection *connection) {
    Job *job = connection->request.context;
    bool gone = connection->socket < 0;
    wake_worker(job, gone && (job->stops_with_client || connection->request.replying));
}

void job_cancel(Connection *connection) {
    if (connection->request.on_progress == on_progress)
        wake_worker(connection->request.context, true);
}

static void finish(Job *job) {
    Connection *connection = job->connection;
    Exchange *exchange = job->exchange;
    connection->request.on_progress = NULL;
    if (connection->request.replying) {
        Text rest = buffer_text(&exchange->out);
        bool failed = job->failed || evbuffer_add(job->pieces, rest.bytes, rest.length) != 0;
        reply_stream(connection, exchange, job->pieces);
        reply_end_stream(connection, exchange, failed);
    } else {
        reply_whole(connection, exchange, job->failed);
    }
    atomic_fetch_sub(&exchange->api->metrics.jobs, 1);
    destroy(job);
}

/* Passes the worker's pieces on. on_progress takes the lock, so it is off while that is held. */
static void on_wake(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    Job *job = context;
    Connection *connection = job->connection;
    connection->request.on_progress = NULL;
    pthread_mutex_lock(&job->lock);
    reply_stream(connection, job->exchange, job->pieces);
    job->in_connection = evbuffer_get_length(connection->output);
    bool finished = job->finished;
    pthread_mutex_unlock(&job->lock);
    connection->request.on_progress = on_progress;
    if (finished)
        finish(job);
    else if (connection->socket < 0)
        on_progress(connection);
    connection_advance(connection);
}

bool job_start(Pool *workers, Connection *connection, Exchange *exchange) {
    Job *job = malloc(sizeof *job);
    if (!job)
        return false;
    /* A write is finished for a client that has gone, unless it waits for that client's parts. */
    bool stops = exchange->route->access != ACCESS_WRITE || exchange->route->pace == PACE_PEER ||
                 api_parameter(exchange, "length");
    *job = (Job){.queued.run = work,
                 .connection = connection,
                 .wake = event_new(connection->list->base, -1, 0, on_wake, job),
                 .stops_with_client = stops,
                 .exchange = exchange,
                 .pieces = evbuffer_new()};
    pthread_mutex_init(&job->lock, NULL);
    pthread_cond_init(&job->sent, NULL);
    exchange->task->cancelled = &job->cancelled;
    exchange->out.sink = strcmp(exchange->method, "HEAD") == 0 ? drop_piece : send_piece;
    exchange->out.sink_context = job;
    atomic_size_t *jobs = &exchange->api->metrics.jobs;
    if (!job->pieces || !job->wake || !pool_submit(workers, &job->queued)) {
        exchange->task->cancelled = NULL;
        destroy(job);
        return false;
    }
    connection->request.context = job;
    connection->request.on_progress = on_progress;
    atomic_fetch_add(jobs, 1);
    return true;
}
