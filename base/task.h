/* A task: one piece of work, with its memory, its limits and its way out.
 *
 * Whatever runs inside task_try may give up at any depth: by task_fail, by asking an arena for
 * more than it may have, or by a task_tick past the deadline. task_try then returns false with
 * `task->error` filled. Nothing leaks, because such code takes memory from arenas only and hands
 * other resources to task_defer. It must not hold a lock across a call that can fail.
 *
 * A task belongs to one thread at a time, and must not move once initialised. */
#pragma once

#include "base/arena.h"
#include "base/clock.h"
#include "base/error.h"

#include <setjmp.h>
#include <stdatomic.h>

typedef struct Cleanup Cleanup;

struct Task {
    Arena arena;
    Error error;
    size_t memory;                /* bytes that its arenas hold */
    size_t memory_limit;          /* 0 for none */
    Micros deadline;              /* on clock_steady; 0 for none */
    Micros slice_end;             /* likewise; past it, the task fails with ERROR_NEEDS_WORKER */
    const atomic_bool *cancelled; /* may be NULL */
    int64_t fuel;                 /* work left before the next look at the clock */
    bool for_command_line;        /* its messages name flags, and not the fields of a request */
    jmp_buf *escape;
    Cleanup *cleanups;
};

typedef void TaskBody(Task *task, void *context);

void task_init(Task *task);

/* Takes away its limits of time and memory, and its error. */
void task_clear_limits(Task *task);
/* Runs the deferred cleanups, newest first. */
void task_run_cleanups(Task *task);

/* The same, and frees the task's memory. */
void task_finish(Task *task);

/* Runs `body`; false if it failed. Calls may nest. */
bool task_try(Task *task, TaskBody *body, void *context);

/* Runs `body` in a task of its own. */
bool task_run(TaskBody *body, void *context, Error *error);

_Noreturn void task_fail(Task *task, ErrorCode code, const char *format, ...) PRINTF_LIKE(3, 4);

/* Fails with the error that `task->error` already holds. */
_Noreturn void task_raise(Task *task);

/* Of two ways to say what to do, the one that the task's user can follow. */
static inline const char *task_hint(const Task *task, const char *over_http,
                                    const char *on_command_line) {
    return task->for_command_line ? on_command_line : over_http;
}

/* Fails for lack of memory if `allocation` is NULL, and returns it otherwise. */
void *task_require(Task *task, void *allocation);

/* Fails with ERROR_TOO_MUCH_WORK unless that many more bytes fit the task's limit of memory. */
void task_require_room(Task *task, size_t bytes);

/* Has task_finish call `release(resource)`. If that cannot be arranged, releases it and fails. */
void task_defer(Task *task, void (*release)(void *), void *resource);

/* Takes back the task_defer of `resource`, whose owner is now someone else. */
void task_keep(Task *task, const void *resource);

/* An arena that can be rewound apart from the task's own, and that ends with the task. */
Arena *task_new_arena(Task *task);

/* A task that ends with `outer`, unless task_end_inner ends it sooner to give its memory back. */
Task *task_new_inner(Task *outer);
void task_end_inner(Task *outer, Task *inner);

/* Like task_tick, for a library's callback that must not jump out of the library: false if the task
 * has to stop, after which task_check fails. */
bool task_spend(Task *task, size_t work);
/* Fails if the task was cancelled, or is past its deadline or its time slice. */
void task_check(Task *task);

/* Accounts for `work` steps of about a node's visit each, and checks the task now and then. */
static inline void task_tick(Task *task, size_t work) {
    task->fuel -= (int64_t)work;
    if (task->fuel < 0)
        task_check(task);
}
