#include "xquery/types/run.h"

#include "base/memory.h"

#include <pthread.h>

/* Any thread has this much stack. Finding out how much more takes a system call or several, so only
 * a query that gets this deep asks. The same amount is left over for the libraries. */
#define SURE_STACK (256 * KIB)

/* Enough for some ten thousand calls, and it bounds a stack that the system lets grow for ever. */
#define MOST_STACK (64 * MIB)

Run *run_create(Executor *executor, NodeRange range) {
    Run *run = ARENA_ARRAY(executor->lasting, Run, 1);
    *run = (Run){.task = executor->lasting->task,
                 .arena = executor->walk.arena,
                 .executor = executor,
                 .graph = executor->walk.graph,
                 .range = range,
                 .base_uri = TEXT(""),
                 .preserves_namespaces = true,
                 .inherits_namespaces = true,
                 .stack_floor = (uintptr_t)__builtin_frame_address(0) - SURE_STACK};
    arena_allocate(run->arena, 1,
                   1); /* or each turn of a loop would get and free the first chunk */
    return run;
}

void run_extend_stack(Run *run, uintptr_t here) {
    pthread_attr_t attributes;
    if (!run->knows_stack && pthread_getattr_np(pthread_self(), &attributes) == 0) {
        void *lowest = NULL;
        size_t size = 0;
        if (pthread_attr_getstack(&attributes, &lowest, &size) == 0)
            run->stack_floor = MAX((uintptr_t)lowest + SURE_STACK, here - MOST_STACK);
        pthread_attr_destroy(&attributes);
    }
    run->knows_stack = true;
    if (here >= run->stack_floor)
        return;
    error_set(&run->task->error, ERROR_TOO_MUCH_WORK,
              "the query recurses or nests too deep; see that each recursion ends, or make the "
              "recursive call the last thing that its function does");
    text_locate_error(run->source, run->at, &run->task->error);
    task_raise(run->task);
}

void run_raise(Run *run, QName name, Text description, Sequence value) {
    enum { LONGEST_DESCRIPTION = 700 }; /* leaves room in an Error for the place and the code */
    Error *error = &run->task->error;
    run->error_name = name;
    run->error_description = description;
    run->error_value = value;
    run->is_past_catching = false;
    error_set(error, ERROR_BAD_QUERY, "%.*s", (int)MIN(description.length, LONGEST_DESCRIPTION),
              description.bytes);
    if (text_is(name.uri, ERR_NAMESPACE))
        name.prefix = TEXT("err");
    if (name.uri.length && !name.prefix.length)
        error_name(error, "Q{%.*s}%.*s", TEXT_BRIEF(name.uri), TEXT_BRIEF(name.local));
    else
        error_name(error, "%.*s", TEXT_BRIEF(qname_text(run->arena, &name)));
    text_locate_error(run->source, run->at, error);
    task_tick(run->task, run->at / 16);
    task_raise(run->task);
}

void run_fail(Run *run, const char *code, const char *format, ...) {
    Error sentence;
    va_list arguments;
    va_start(arguments, format);
    error_set_list(&sentence, ERROR_BAD_QUERY, format, arguments);
    va_end(arguments);
    Text description = text_replace_invalid(sentence.message);
    run_raise(run, (QName){TEXT(ERR_NAMESPACE), TEXT("err"), text_of(code)},
              text_copy(run->arena, description), EMPTY_SEQUENCE);
}

bool run_try(Run *run, TaskBody *body, void *context) {
    Slot *frame = run->frame;
    size_t loops = run->executor->planner.loops;
    if (task_try(run->task, body, context))
        return true;
    if (!run->task->error.name[0])
        task_raise(run->task);
    run->frame = frame;
    run->executor->planner.loops = loops;
    run_keep(run, 0); /* the scopes that the error left did not say what they kept */
    return false;
}
