#include "base/threads/pool.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

struct Pool {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    PoolJob *first;
    PoolJob **last;
    size_t pending; /* jobs that wait or run */
    size_t most_threads;
    size_t most_waiting;
    bool stopping;
    size_t started;
    pthread_t threads[];
};

Pool *pool_create(size_t threads, size_t waiting) {
    Pool *pool = calloc(1, sizeof *pool + threads * sizeof(pthread_t));
    if (!pool)
        return NULL;
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->wake, NULL);
    pool->last = &pool->first;
    pool->most_threads = threads;
    pool->most_waiting = waiting;
    return pool;
}

void pool_destroy(Pool *pool) {
    if (!pool)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_cond_broadcast(&pool->wake);
    pthread_mutex_unlock(&pool->lock);
    for (size_t i = 0; i < pool->started; i++)
        pthread_join(pool->threads[i], NULL);
    pthread_cond_destroy(&pool->wake);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}

/* Linux 6.12 and later let a thread with a shorter time slice take the processor as it wakes, so a
 * long slice gives way at once. Earlier kernels ignore it. glibc 2.36 lacks a wrapper for it. */
void pool_lower_priority(void) {
    /* At niceness 10, an event loop gets nine tenths of a core that it shares with a worker. */
    enum { NICENESS = 10, SLICE_NANOSECONDS = 10000000 };
    struct {
        uint32_t size, policy;
        uint64_t flags;
        int32_t niceness;
        uint32_t priority;
        uint64_t slice, deadline, period;
    } attributes = {.size = sizeof attributes,
                    .policy = SCHED_OTHER,
                    .niceness = NICENESS,
                    .slice = SLICE_NANOSECONDS};
    syscall(SYS_sched_setattr, 0, &attributes, 0);
}

static void *work(void *argument) {
    Pool *pool = argument;
    pool_lower_priority();
    pthread_mutex_lock(&pool->lock);
    while (pool->first || !pool->stopping) {
        PoolJob *job = pool->first;
        if (!job) {
            pthread_cond_wait(&pool->wake, &pool->lock);
            continue;
        }
        pool->first = job->next;
        if (!pool->first)
            pool->last = &pool->first;
        pthread_mutex_unlock(&pool->lock);
        job->run(job);
        pthread_mutex_lock(&pool->lock);
        pool->pending--;
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

bool pool_submit(Pool *pool, PoolJob *job) {
    pthread_mutex_lock(&pool->lock);
    bool all_busy = pool->pending >= pool->started;
    if (all_busy && !pool->stopping && pool->started < pool->most_threads)
        pool->started += pthread_create(&pool->threads[pool->started], NULL, work, pool) == 0;
    bool accepted =
        !pool->stopping && pool->started && pool->pending < pool->started + pool->most_waiting;
    if (accepted) {
        job->next = NULL;
        *pool->last = job;
        pool->last = &job->next;
        pool->pending++;
        pthread_cond_signal(&pool->wake);
    }
    pthread_mutex_unlock(&pool->lock);
    return accepted;
}

/* One call of pool_spread. The caller waits only for the shares that a helper has begun. A
 * helper that starts after the call has returned finds no share left, so this struct is freed by
 * whichever thread is done with it last. */
typedef struct Spread Spread;

typedef struct {
    PoolJob job;
    Spread *spread;
} Helper;

struct Spread {
    pthread_mutex_t lock;
    pthread_cond_t idle;
    size_t holders;
    size_t next_share;
    size_t shares;
    size_t running;
    Task *owner;
    PoolShare *run;
    void *context;
    Error error;
    Helper helpers[];
};

typedef struct {
    Spread *spread;
    size_t share;
} Share;

static void run_share(Task *task, void *context) {
    const Share *share = context;
    const Spread *spread = share->spread;
    task->deadline = spread->owner->deadline;
    task->cancelled = spread->owner->cancelled;
    task->memory_limit = spread->owner->memory_limit;
    task_check(task);
    spread->run(task, spread->context, share->share);
}

/* Called, and returns, with the lock held. */
static void take_shares(Spread *spread) {
    while (spread->next_share < spread->shares) {
        Share share = {spread, spread->next_share++};
        spread->running++;
        pthread_mutex_unlock(&spread->lock);
        Error error;
        bool done = task_run(run_share, &share, &error);
        pthread_mutex_lock(&spread->lock);
        if (!done) {
            spread->error = error;
            spread->next_share = spread->shares;
        }
        if (--spread->running == 0)
            pthread_cond_signal(&spread->idle);
    }
}

static void unlock_and_let_go(Spread *spread) {
    bool last = --spread->holders == 0;
    pthread_mutex_unlock(&spread->lock);
    if (!last)
        return;
    pthread_cond_destroy(&spread->idle);
    pthread_mutex_destroy(&spread->lock);
    free(spread);
}

static void help(PoolJob *job) {
    Spread *spread = ((Helper *)job)->spread;
    pthread_mutex_lock(&spread->lock);
    take_shares(spread);
    unlock_and_let_go(spread);
}

void pool_spread(Pool *pool, Task *task, size_t shares, PoolShare *run, void *context) {
    size_t most = pool ? pool->most_threads : 0;
    Spread *spread = task_require(task, malloc(sizeof *spread + most * sizeof(Helper)));
    *spread =
        (Spread){.holders = 1, .shares = shares, .owner = task, .run = run, .context = context};
    pthread_mutex_init(&spread->lock, NULL);
    pthread_cond_init(&spread->idle, NULL);
    pthread_mutex_lock(&spread->lock);
    for (size_t i = 0; i < most && i + 1 < shares; i++) {
        spread->helpers[i] = (Helper){{.run = help}, spread};
        spread->holders += pool_submit(pool, &spread->helpers[i].job);
    }
    take_shares(spread);
    while (spread->running)
        pthread_cond_wait(&spread->idle, &spread->lock);
    bool failed = spread->error.code != ERROR_NONE;
    if (failed)
        task->error = spread->error;
    unlock_and_let_go(spread);
    if (failed)
        task_raise(task);
}

size_t pool_cores(void) {
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1;
}
