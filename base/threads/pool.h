/* A pool of worker threads, started as they are needed. Safe on any thread. */
#pragma once

#include "base/task.h"

typedef struct Pool Pool;

/* Embedded in the work's own struct, so that submitting allocates nothing. */
typedef struct PoolJob {
    void (*run)(struct PoolJob *job);
    struct PoolJob *next;
} PoolJob;

/* At most `threads` jobs run at once, and at most `waiting` more wait. NULL without memory. */
Pool *pool_create(size_t threads, size_t waiting);

/* Finishes every submitted job first. */
void pool_destroy(Pool *pool);

/* False if the pool is full. */
bool pool_submit(Pool *pool, PoolJob *job);

/* Does one part of a job. It runs in a task of its own, with the limits of the job's task. */
typedef void PoolShare(Task *task, void *context, size_t share);

/* Runs `shares` shares on this thread and on whichever of the pool's are idle, and waits for
 * them. If one fails, `task` fails with its error. `pool` may be NULL. */
void pool_spread(Pool *pool, Task *task, size_t shares, PoolShare *run, void *context);

/* The cores that this process may run on. */
size_t pool_cores(void);

/* Lets the calling thread give way to others from now on. */
void pool_lower_priority(void);
