#include "base/task.h"

#include <assert.h>
#include <stdlib.h>

/* Some tens of microseconds: far below an event loop's time slice, and far above a clock
 * reading. */
enum { WORK_BETWEEN_CHECKS = 20000 };

struct Cleanup {
    Cleanup *next;
    void (*release)(void *);
    void *resource;
};

void task_clear_limits(Task *task) {
    task->error.code = ERROR_NONE;
    task->error.message[0] = '\0';
    task->memory_limit = 0;
    task->deadline = 0;
    task->slice_end = 0;
}

void task_init(Task *task) {
    task->arena = (Arena){.task = task};
    task->memory = 0;
    task_clear_limits(task);
    task->cancelled = NULL;
    task->fuel = WORK_BETWEEN_CHECKS;
    task->for_command_line = false;
    task->escape = NULL;
    task->cleanups = NULL;
}

void task_run_cleanups(Task *task) {
    while (task->cleanups) {
        Cleanup *cleanup = task->cleanups;
        task->cleanups = cleanup->next;
        cleanup->release(cleanup->resource);
        free(cleanup);
    }
}

void task_finish(Task *task) {
    task_run_cleanups(task);
    arena_free(&task->arena);
}

bool task_try(Task *task, TaskBody *body, void *context) {
    jmp_buf escape;
    jmp_buf *outer = task->escape;
    task->escape = &escape;
    if (setjmp(escape)) {
        task->escape = outer;
        return false;
    }
    body(task, context);
    task->escape = outer;
    return true;
}

bool task_run(TaskBody *body, void *context, Error *error) {
    Task task;
    task_init(&task);
    bool done = task_try(&task, body, context);
    if (!done)
        *error = task.error;
    task_finish(&task);
    return done;
}

void task_raise(Task *task) {
    assert(task->escape);
    longjmp(*task->escape, 1);
}

void task_fail(Task *task, ErrorCode code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    error_set_list(&task->error, code, format, arguments);
    va_end(arguments);
    task_raise(task);
}

void *task_require(Task *task, void *allocation) {
    if (!allocation)
        task_fail(task, ERROR_NO_MEMORY, "out of memory; nothing was changed");
    return allocation;
}

void task_require_room(Task *task, size_t bytes) {
    if (bytes > SIZE_MAX / 4)
        task_require(task, NULL);
    if (task->memory_limit && task->memory + bytes > task->memory_limit)
        task_fail(task, ERROR_TOO_MUCH_WORK,
                  "the query needs more than its %zu bytes of memory; narrow it, or raise "
                  "limits.query_memory",
                  task->memory_limit);
}

void task_defer(Task *task, void (*release)(void *), void *resource) {
    Cleanup *cleanup = malloc(sizeof *cleanup);
    if (!cleanup)
        release(resource);
    task_require(task, cleanup);
    *cleanup = (Cleanup){task->cleanups, release, resource};
    task->cleanups = cleanup;
}

void task_keep(Task *task, const void *resource) {
    for (Cleanup **link = &task->cleanups; *link; link = &(*link)->next) {
        Cleanup *cleanup = *link;
        if (cleanup->resource == resource) {
            *link = cleanup->next;
            free(cleanup);
            return;
        }
    }
}

static void release_arena(void *arena) {
    arena_free(arena);
}

Arena *task_new_arena(Task *task) {
    Arena *arena = ARENA_NEW(&task->arena, Arena);
    arena->task = task;
    task_defer(task, release_arena, arena);
    return arena;
}

static void finish_inner(void *inner) {
    task_finish(inner);
}

Task *task_new_inner(Task *outer) {
    Task *inner = ARENA_NEW(&outer->arena, Task);
    task_init(inner);
    task_defer(outer, finish_inner, inner);
    return inner;
}

void task_end_inner(Task *outer, Task *inner) {
    task_keep(outer, inner);
    task_finish(inner);
}

/* ERROR_NONE if the task may go on. */
static ErrorCode reason_to_stop(const Task *task) {
    if (task->cancelled && atomic_load_explicit(task->cancelled, memory_order_relaxed))
        return ERROR_CANCELLED;
    Micros now = task->deadline || task->slice_end ? clock_steady() : 0;
    if (task->deadline && now > task->deadline)
        return ERROR_TIMEOUT;
    return task->slice_end && now > task->slice_end ? ERROR_NEEDS_WORKER : ERROR_NONE;
}

bool task_spend(Task *task, size_t work) {
    task->fuel -= (int64_t)work;
    if (task->fuel >= 0)
        return true;
    task->fuel = WORK_BETWEEN_CHECKS;
    return reason_to_stop(task) == ERROR_NONE;
}

void task_check(Task *task) {
    task->fuel = WORK_BETWEEN_CHECKS;
    ErrorCode reason = reason_to_stop(task);
    if (reason == ERROR_CANCELLED)
        task_fail(task, reason, "stopped, because the client left or the daemon is stopping");
    if (reason == ERROR_TIMEOUT)
        task_fail(task, reason,
                  "the query ran out of time; narrow it, or raise timeout_ms or limits.query_time");
    if (reason == ERROR_NEEDS_WORKER)
        task_fail(task, reason, "the request takes too long for an event loop");
}
