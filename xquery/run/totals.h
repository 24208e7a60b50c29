/* sum, avg, min, max and count over batches.
 *
 * Numbers are added one by one in the order of the sequence, as they are without a batch, unless
 * they are integers whose sum is exact in any order. So a sum never depends on the access path. */
#pragma once

#include "xquery/compile/analysis.h"
#include "xquery/run/evaluate.h"
#include "xquery/run/vectors.h"

#include <math.h>

/* The aggregate that a call names, of each group's numbers. `groups` has the group of each row of
 * `rows`, which has the row of each number; NULL stands for one group, or for a row each. Returns
 * NULL if a sum of integers is too large for a double. An empty result is NO_VALUE. */
const Item *totals_of(Run *run, const char *aggregate, const Numbers *numbers, size_t count,
                      const uint32_t *rows, const uint32_t *groups, size_t group_count);

/* Takes an aggregate's input, as a batch if it can. */
typedef struct BatchConsumer {
    Consumer consumer;

    /* These return false if they would rather have the items. One of them is NULL. */
    bool (*take_numbers)(Run *run, struct BatchConsumer *self, const Numbers *numbers,
                         size_t count);
    bool (*take_values)(Run *run, struct BatchConsumer *self, const Values *values, size_t count);
} BatchConsumer;

/* Hands over all of the term's atomized value in one batch, or else streams the term. */
void totals_stream(Run *run, const Term *term, BatchConsumer *consumer);

/* What a group's variable holds in place of its members, if only its `totals` are needed. */
Item totals_as_item(const Item *totals);

/* The variable that such a call aggregates over, as a term. */
const Term *totals_members(const Term *call);

/* Returns false unless the call's total has been worked out for its group. */
bool totals_recall(Run *run, const Term *call, Sequence *total);

/* Whether no row lies within another, so that their values are in document order. */
bool totals_are_apart(const Graph *graph, NodeSet rows);

/* These two tell the run's watch, if it has one, of a value that is added up, and of one that is
 * the least or greatest. */
void totals_watch_addend(Run *run, Item value);
void totals_watch_extreme(Run *run, Item value, Collation collation);

/* Whole numbers add up exactly, in any order, while their magnitudes sum to less than 2^53. This
 * leaves that much for 2,048 shards. */
#define TOTALS_MOST_EXACT_MAGNITUDE 0x1p42

static inline void totals_watch_number(TotalsWatch *watch, double number, bool is_added) {
    watch->magnitude += is_added ? fabs(number) : 0;
    watch->depends_on_order |= is_added ? !(watch->magnitude < TOTALS_MOST_EXACT_MAGNITUDE) ||
                                              number != (double)(int64_t)number
                                        : number == 0 && signbit(number);
}
