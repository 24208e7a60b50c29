#include "base/task.h"

#include <assert.h>
#include <stdlib.h>

enum { WORK_BETWEEN_CHECKS = 20000 };

struct Cleanup {
    Cleanup *next;
    void (*release)(void *);
    void *resource;
};

void task_init(Task *task) {
    task->arena = (Arena){.task = task};
    task->error.code = ERROR_NONE;
    task->error.message[0] = '\0';
    task->memory = 0;
    task->memory_limit = 0;
    task->deadline = 0;
    task->cancelled = NULL;
    task->fuel = WORK_BETWEEN_CHECKS;
    task->escape = NULL;
    task->cleanups = NULL;
}

void task_let_go(Task *task) {
    while (task->cleanups) {
        Cleanup *cleanup = task->cleanups;
        task->cleanups = cleanup->next;
        cleanup->release(cleanup->resource);
        free(cleanup);
    }
}

void task_finish(Task *task) {
    task_let_go(task);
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

void task_check(Task *task) {
    task->fuel = WORK_BETWEEN_CHECKS;
    if (task->cancelled && atomic_load_explicit(task->cancelled, memory_order_relaxed))
        task_fail(task, ERROR_CANCELLED,
                  "stopped, because the client left or the daemon is stopping");
    if (task->deadline && clock_steady() > task->deadline)
        task_fail(task, ERROR_TIMEOUT,
                  "the query ran out of time; narrow it, or raise timeout_ms or limits.query_time");
}
