#include "daemon/http/job.h"

#include "daemon/http/request.h"

#include <event2/buffer.h>
#include <stdlib.h>

/* The worker waits while this much has not left the process. */
#define MOST_UNSENT MIB

struct Job {
    PoolJob queued;
    Loop *loop;
    Connection *connection; /* NULL once the client is gone */
    struct evhttp_request *request;
    struct event *wake;
    struct event *hangup;
    bool streaming; /* the headers are out */

    Task task; /* these four are the worker's until it has finished */
    struct evbuffer *body;
    Exchange exchange;
    bool failed;
    atomic_bool cancelled;

    pthread_mutex_t lock; /* of the rest */
    pthread_cond_t sent;
    struct evbuffer *chunks;
    size_t unsent;
    bool finished;
};

/* The worker's side. */

/* Waiting for the client does not count against the query's time. */
static void send_chunk(void *context, Text bytes) {
    Job *job = context;
    Micros started = clock_steady();
    pthread_mutex_lock(&job->lock);
    while (job->unsent > MOST_UNSENT && !atomic_load(&job->cancelled))
        pthread_cond_wait(&job->sent, &job->lock);
    bool added = evbuffer_add(job->chunks, bytes.bytes, bytes.length) == 0;
    job->unsent += bytes.length;
    event_active(job->wake, 0, 0);
    pthread_mutex_unlock(&job->lock);
    if (job->task.deadline)
        job->task.deadline += clock_steady() - started;
    task_require(&job->task, added ? job : NULL);
    task_check(&job->task);
}

static void handle(Task *task, void *context) {
    Job *job = context;
    task_check(task);
    size_t length = evbuffer_get_length(job->body);
    char *body = arena_allocate(&task->arena, length, 1); /* a pullup would take up to twice that */
    evbuffer_copyout(job->body, body, length);
    evbuffer_drain(job->body, length);
    job->exchange.body.bytes = (Text){body, length};
    api_route(&job->exchange);
    api_handle(&job->exchange);
}

static void work(PoolJob *queued) {
    Job *job = (Job *)queued;
    job->failed = !task_try(&job->task, handle, job);
    task_let_go(&job->task);
    pthread_mutex_lock(&job->lock);
    job->finished = true;
    event_active(job->wake, 0, 0);
    pthread_mutex_unlock(&job->lock);
}

/* The loop's side. */

static void destroy(Job *job) {
    if (job->wake)
        event_free(job->wake);
    if (job->hangup)
        event_free(job->hangup);
    if (job->chunks)
        evbuffer_free(job->chunks);
    task_finish(&job->task);
    pthread_cond_destroy(&job->sent);
    pthread_mutex_destroy(&job->lock);
    free(job);
}

void job_cancel(Job *job) {
    pthread_mutex_lock(&job->lock);
    atomic_store(&job->cancelled, true);
    pthread_cond_signal(&job->sent);
    pthread_mutex_unlock(&job->lock);
}

void job_lose_client(Job *job) {
    event_del(job->hangup);
    job->connection = NULL;
    job_cancel(job);
}

static void on_hangup(evutil_socket_t socket, short what, void *job) {
    (void)socket, (void)what;
    job_cancel(job);
}

static void on_sent(struct evhttp_connection *http, void *context) {
    (void)http;
    Job *job = context;
    pthread_mutex_lock(&job->lock);
    job->unsent = evbuffer_get_length(job->chunks);
    pthread_cond_signal(&job->sent);
    pthread_mutex_unlock(&job->lock);
}

static void pass_chunks_on(Job *job) {
    if (!evbuffer_get_length(job->chunks))
        return;
    if (!job->streaming && job->connection) {
        request_add_headers(job->request, &job->exchange);
        evhttp_send_reply_start(job->request, job->exchange.status, NULL);
    }
    job->streaming = true;
    if (job->connection)
        evhttp_send_reply_chunk_with_cb(job->request, job->chunks, on_sent, job);
    evbuffer_drain(job->chunks, evbuffer_get_length(job->chunks));
}

/* An answer that fails midway ends without its last chunk, so no client takes it for whole. */
static void end(Job *job) {
    Text rest = buffer_text(&job->exchange.out);
    event_del(job->hangup);
    if (job->connection)
        job->connection->job = NULL;
    if (!job->streaming) {
        request_reply(job->request, &job->exchange, job->failed);
    } else if (job->connection &&
               (job->failed || evbuffer_add(job->chunks, rest.bytes, rest.length) != 0)) {
        evhttp_connection_free(job->connection->http);
    } else {
        evhttp_send_reply_chunk(job->request, job->chunks);
        evhttp_send_reply_end(job->request);
    }
    job->loop->jobs--;
    atomic_fetch_sub(&job->exchange.api->metrics.jobs, 1);
    destroy(job);
}

static void on_wake(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    Job *job = context;
    pthread_mutex_lock(&job->lock);
    pass_chunks_on(job);
    bool finished = job->finished;
    pthread_mutex_unlock(&job->lock);
    if (finished)
        end(job);
}

static void drop_chunk(void *job, Text bytes) {
    (void)bytes;
    task_check(&((Job *)job)->task);
}

bool job_start(Connection *connection, struct evhttp_request *request, const Exchange *model) {
    Loop *loop = connection->loop;
    Job *job = malloc(sizeof *job);
    if (!job)
        return false;
    *job = (Job){.queued.run = work,
                 .loop = loop,
                 .connection = connection,
                 .request = request,
                 .body = evhttp_request_get_input_buffer(request),
                 .chunks = evbuffer_new()};
    pthread_mutex_init(&job->lock, NULL);
    pthread_cond_init(&job->sent, NULL);
    task_init(&job->task);
    job->task.cancelled = &job->cancelled;
    job->exchange = (Exchange){model->api,
                               &job->task,
                               model->method,
                               model->target,
                               .if_match = model->if_match,
                               .if_none_match = model->if_none_match};
    job->exchange.out =
        (Buffer){.arena = &job->task.arena,
                 .sink = strcmp(model->method, "HEAD") == 0 ? drop_chunk : send_chunk,
                 .sink_context = job};
    job->wake = event_new(loop->base, -1, 0, on_wake, job);
    job->hangup = event_new(loop->base, connection->socket, EV_CLOSED, on_hangup, job);
    bool writes = model->route->access == ACCESS_WRITE;
    if (!job->chunks || !job->wake || !job->hangup ||
        !pool_submit(writes ? loop->service->writers : loop->service->readers, &job->queued)) {
        destroy(job);
        return false;
    }
    /* A write is finished for a client that has gone, unless it waits for that client's parts. */
    if (!writes || api_parameter(model, "length"))
        event_add(job->hangup, NULL);
    connection->job = job;
    loop->jobs++;
    atomic_fetch_add(&model->api->metrics.jobs, 1);
    return true;
}
