#include "daemon/scheduler.h"

#include <stdlib.h>
#include <time.h>

#include "base/threads/lock.h"

/* The first is how much of the log a kill may lose. Maintenance takes two turns without a write
 * for a pause, so the second is half of the shortest pause. */
#define LOG_INTERVAL (100 * MILLISECOND)
#define MAINTENANCE_INTERVAL (250 * MILLISECOND)

enum { THREADS = 3 };

struct Scheduler {
    Api *api;
    pthread_t threads[THREADS];
    size_t started;
    pthread_mutex_t lock; /* of the rest */
    pthread_cond_t changed;
    bool stopping;
    Schedule schedule;
    Micros next_tuning; /* on clock_wall */
};

/* False if the scheduler is stopping. */
static bool pause_for(Scheduler *scheduler, Micros duration) {
    Micros until = clock_steady() + duration;
    pthread_mutex_lock(&scheduler->lock);
    if (!scheduler->stopping && duration > 0)
        lock_wait_until(&scheduler->changed, &scheduler->lock, until);
    bool goes_on = !scheduler->stopping;
    pthread_mutex_unlock(&scheduler->lock);
    return goes_on;
}

static void *store_logs(void *context) {
    Scheduler *scheduler = context;
    while (pause_for(scheduler, LOG_INTERVAL))
        engine_flush_logs(scheduler->api->engine);
    return NULL;
}

static void *maintain(void *context) {
    Scheduler *scheduler = context;
    pool_lower_priority();
    do {
        engine_maintain(scheduler->api->engine);
        uploads_expire(&scheduler->api->uploads, clock_steady() - UPLOAD_IDLE_TIMEOUT);
    } while (pause_for(scheduler, MAINTENANCE_INTERVAL));
    return NULL;
}

/* If the clock was set back, an interval does not wait for it to catch up. */
static Micros time_to_tuning(Scheduler *scheduler, bool after_one) {
    Micros now = clock_wall();
    pthread_mutex_lock(&scheduler->lock);
    bool too_far = scheduler->schedule.kind == SCHEDULE_EVERY &&
                   scheduler->next_tuning > now + scheduler->schedule.interval;
    if (after_one || too_far)
        scheduler->next_tuning = schedule_next(&scheduler->schedule, now);
    Micros left = scheduler->next_tuning - now;
    pthread_mutex_unlock(&scheduler->lock);
    return left;
}

static void *tune(void *context) {
    Scheduler *scheduler = context;
    pool_lower_priority();
    for (Micros left = time_to_tuning(scheduler, true); pause_for(scheduler, MIN(left, SECOND));) {
        bool due = time_to_tuning(scheduler, false) <= 0;
        if (due)
            engine_tune(scheduler->api->engine);
        left = time_to_tuning(scheduler, due);
    }
    return NULL;
}

Scheduler *scheduler_start(Api *api, const Schedule *schedule) {
    static void *(*const WORK[THREADS])(void *) = {store_logs, maintain, tune};
    Scheduler *scheduler = calloc(1, sizeof *scheduler);
    if (!scheduler)
        return NULL;
    scheduler->api = api;
    scheduler->schedule = *schedule;
    pthread_cond_init(&scheduler->changed, NULL);
    pthread_mutex_init(&scheduler->lock, NULL);
    while (scheduler->started < THREADS &&
           pthread_create(&scheduler->threads[scheduler->started], NULL, WORK[scheduler->started],
                          scheduler) == 0)
        scheduler->started++;
    if (scheduler->started == THREADS)
        return scheduler;
    scheduler_stop(scheduler);
    return NULL;
}

void scheduler_set(Scheduler *scheduler, const Schedule *schedule) {
    pthread_mutex_lock(&scheduler->lock);
    scheduler->schedule = *schedule;
    scheduler->next_tuning = schedule_next(schedule, clock_wall());
    pthread_cond_broadcast(&scheduler->changed);
    pthread_mutex_unlock(&scheduler->lock);
}

void scheduler_stop(Scheduler *scheduler) {
    if (!scheduler)
        return;
    pthread_mutex_lock(&scheduler->lock);
    scheduler->stopping = true;
    pthread_cond_broadcast(&scheduler->changed);
    pthread_mutex_unlock(&scheduler->lock);
    for (size_t i = 0; i < scheduler->started; i++)
        pthread_join(scheduler->threads[i], NULL);
    pthread_cond_destroy(&scheduler->changed);
    pthread_mutex_destroy(&scheduler->lock);
    free(scheduler);
}
