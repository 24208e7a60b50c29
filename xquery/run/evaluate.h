/* Evaluates terms.
 *
 * There are three ways to ask for a value. `evaluate_term` gives it whole. `evaluate_lazily` may
 * leave stored nodes as a selection, so that a later step or filter can still go to an index.
 * `stream` hands the items over as they come, keeps none, and stops when it is told to. */
#pragma once

#include "xquery/syntax/program.h"

typedef struct Consumer {
    /* Takes some items, never none, and returns whether it wants more. They last only as long as
     * the call, unless it keeps them with run_keep. */
    bool (*take)(Run *run, struct Consumer *self, const Sequence *items);
    size_t wanted; /* it stops after this many at the latest; SIZE_MAX if it cannot tell */
} Consumer;

Sequence evaluate_term(Run *run, const Term *term);
Sequence evaluate_lazily(Run *run, const Term *term);

/* Returns false if the consumer has stopped. */
bool stream(Run *run, const Term *term, Consumer *consumer);

/* Hands over a value, which may be a selection. */
bool stream_value(Run *run, Sequence value, Consumer *consumer);

/* Whether `stream` does better for the term than to evaluate it. */
bool term_streams(const Term *term);

/* The effective boolean value. */
bool evaluate_truth(Run *run, const Term *term);

size_t evaluate_count(Run *run, const Term *term);

/* The items from `from` up to `to`, counted from 0. Later ones are not evaluated. */
Sequence evaluate_slice(Run *run, const Term *term, size_t from, size_t to);

/* The atomized value of an operand that has one at most. Returns false if it has none. */
bool evaluate_atomic(Run *run, const Term *term, const char *what, Item *value);

/* Is called with a tuple's variables bound. Returns whether it wants more. */
typedef bool TupleTaker(Run *run, void *context);

/* A consumer that gathers all that it is given. */
typedef struct {
    Consumer consumer;
    Items items;
    size_t skips; /* how many it has yet to pass over first */
    Tick born;
} Collector;

Collector collector_begin(Run *run);

/* Adds to a list that was begun at `born`, from within a later scratch scope. */
void items_keep(Run *run, Items *list, Tick born, const Sequence *items);

/* A turn of a loop: a scratch scope. From the second on, the path engine plans for a loop. */
static inline Scratch turn_begin(Run *run, size_t turn) {
    run->executor->planner.loops += turn > 0;
    task_tick(run->task, 4);
    return run_begin_scratch(run);
}

static inline void turn_end(Run *run, size_t turn, const Scratch *scratch) {
    run->executor->planner.loops -= turn > 0;
    run_end_scratch(run, scratch);
}
