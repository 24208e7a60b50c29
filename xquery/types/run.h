/* A run: the state of one XQuery, from its text to its last item. All of xquery/ passes it around.
 *
 * Memory. Values come from one arena. Each turn of a loop is a scratch scope, which gives back
 * what the turn allocated, unless some of it was handed to an older object. Whoever hands something
 * over says so with run_keep, and names the time at which that object was born. */
#pragma once

#include "base/task.h"
#include "query/execute/executor.h"
#include "xquery/types/sequence.h"

/* A time on the run's own clock, which ticks at each scope, binding and constructed node. */
typedef uint64_t Tick;

/* The value of a variable, of the focus, or of a term that is remembered. */
typedef struct {
    Sequence value; /* may be a selection */
    Tick stamp;     /* when it was set; 0 if it was not */
    union {
        struct {
            size_t position; /* of the focus */
            size_t size;
        };
        struct {
            uint64_t root; /* what is remembered holds for this tree; see run/memo.h */
            void *state;
        };
    };
} Slot;

typedef enum {
    COLLATION_CODEPOINT,
    COLLATION_ASCII_CASELESS,
    COLLATION_PRIMARY,
    COLLATION_SECONDARY,
    COLLATION_TERTIARY
} Collation;

/* What a shard notes while it aggregates: whether its totals can be combined with those of other
 * shards, or depend on the order of all the values. See run/totals.h. */
typedef struct {
    bool depends_on_order;
    double magnitude; /* of all that was added up */
    size_t values;    /* that the last aggregate took */
} TotalsWatch;

typedef struct Run {
    Task *task;
    Arena *arena;
    Executor *executor;
    const Graph *graph;
    NodeRange range; /* the request's `document`, or all nodes */
    struct Program *program;
    Text source; /* the query */
    size_t at;   /* the place in it that an error is given */

    /* From the prolog. */
    Text base_uri;
    Collation collation;
    bool preserves_namespaces;
    bool inherits_namespaces;
    bool preserves_types; /* a constructed element is an xs:anyType, and not xs:untyped */

    Slot *frame; /* of the function at hand */
    Slot *globals;
    const struct Routine *tail_call; /* that the function at hand ends with, or NULL */
    Slot *tail_frame;                /* its arguments */
    Tick clock;
    Tick oldest_keeper;    /* since the innermost scratch scope began */
    bool steps_into_trees; /* so a name that the collection lacks may well be meant */
    size_t most_depth;     /* of what parse-xml() and parse-json() read */
    void *xml_parser;      /* that parse-xml() can use again, or NULL */
    Micros now;            /* 0 until it is asked for */
    uintptr_t stack_floor;
    bool knows_stack;

    /* For a query on a sharded collection; see scatter/. */
    void *split;           /* the context of the functions that the split has put in */
    bool is_on_shard;      /* so doc() gives nothing for a document that lies elsewhere */
    TotalsWatch *watch;    /* may be NULL */
    const Item *sort_keys; /* of the tuple that `order by` has passed on last */

    /* What a catch clause sees of the last error. */
    QName error_name;
    Text error_description;
    Sequence error_value;
    bool is_past_catching; /* it was raised by the prolog */
} Run;

/* The executor's walk lends its arena. */
Run *run_create(Executor *executor, NodeRange range);

/* Raises the standard's error of that code, such as "XPTY0004", which `try` can catch. */
_Noreturn void run_fail(Run *run, const char *code, const char *format, ...) PRINTF_LIKE(3, 4);

/* The same for any error, as fn:error raises it. */
_Noreturn void run_raise(Run *run, QName name, Text description, Sequence value);

/* Runs `body`. Returns false if it raised one of XQuery's errors; a limit is never caught. */
bool run_try(Run *run, TaskBody *body, void *context);

void run_extend_stack(Run *run, uintptr_t here);

/* Fails the query if the thread's stack is nearly used up. Every recursion has to call it. */
static inline void run_check_stack(Run *run) {
    uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    if (here < run->stack_floor)
        run_extend_stack(run, here);
}

/* For a step of a recursion or a loop: checks the stack and the clock. */
static inline void run_step(Run *run) {
    run_check_stack(run);
    task_tick(run->task, 2);
}

static inline Buffer run_buffer(const Run *run) {
    return buffer_in(run->arena);
}

typedef struct {
    ArenaMark mark;
    Tick began;
    Tick oldest_keeper; /* of the scope around it */
} Scratch;

static inline Scratch run_begin_scratch(Run *run) {
    Scratch scratch = {arena_mark(run->arena), ++run->clock, run->oldest_keeper};
    run->oldest_keeper = UINT64_MAX;
    return scratch;
}

/* An object that was born at that time now points to something that was just allocated. */
static inline void run_keep(Run *run, Tick born) {
    run->oldest_keeper = MIN(run->oldest_keeper, born);
}

static inline void run_end_scratch(Run *run, const Scratch *scratch) {
    Arena *arena = run->arena;
    if (run->oldest_keeper >= scratch->began) {
        if (arena->shared == scratch->mark.shared && arena->singles == scratch->mark.singles)
            arena->next = scratch->mark.next;
        else
            arena_rewind(arena, scratch->mark);
    }
    run_keep(run, scratch->oldest_keeper);
}

static inline void run_bind(Run *run, Slot *slot, Sequence value) {
    slot->value = value;
    slot->stamp = ++run->clock;
}
