#include "base/threads/side_job.h"

#include <pthread.h>
#include <stdlib.h>

struct SideJob {
    Task *owner;
    TaskBody *body;
    void *context;
    pthread_t thread;
    bool running;
    bool done;
    Task task;
};

static void *run(void *argument) {
    SideJob *job = argument;
    job->done = task_try(&job->task, job->body, job->context);
    return NULL;
}

static void join(SideJob *job) {
    if (job->running)
        pthread_join(job->thread, NULL);
    job->running = false;
}

static void destroy(void *resource) {
    SideJob *job = resource;
    join(job);
    task_finish(&job->task);
    free(job);
}

SideJob *side_job_start(Task *owner, TaskBody *body, void *context) {
    SideJob *job = task_require(owner, malloc(sizeof *job));
    *job = (SideJob){.owner = owner, .body = body, .context = context};
    task_init(&job->task);
    task_defer(owner, destroy, job);
    job->running = pthread_create(&job->thread, NULL, run, job) == 0;
    if (!job->running)
        run(job);
    return job;
}

void side_job_wait(SideJob *job) {
    join(job);
    if (job->done)
        return;
    job->owner->error = job->task.error;
    task_raise(job->owner);
}

void side_job_end(SideJob *job) {
    task_keep(job->owner, job);
    destroy(job);
}
