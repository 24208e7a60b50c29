
#include "xquery/run/ordering.h"
#include "xquery/run/variables.h"
#include "xquery/types/compare.h"
#include "xquery/types/sorting.h"

#include <math.h>

static Item evaluate_key(Run *run, const Term *key) {
    Item value;
    return evaluate_atomic(run, term_operand(key, 0), "order by", &value) ? value : NO_VALUE;
}

struct Sorter {
    const Term *clause;
    Items keys; /* of each tuple in turn */
    VECTOR(Sequence) values;
    Tick born;
};

Sorter *sorter_create(Run *run, const Term *clause) {
    Sorter sorter = {clause, .born = ++run->clock};
    return arena_copy(run->arena, &sorter, 1, sizeof sorter);
}

void sorter_add(Run *run, Sorter *sorter) {
    const Term *clause = sorter->clause;
    for (size_t i = 0; i < clause->operands.count; i++) {
        Sequence key = sequence_of(evaluate_key(run, term_operand(clause, i)));
        items_keep(run, &sorter->keys, sorter->born, &key);
    }
    for (size_t i = 0; i < clause->variables.count; i++) {
        Sequence value = variable_slot(run, clause->variables.items[i])->value;
        if (sorter->values.count == sorter->values.capacity || !sequence_is_immediate(&value))
            run_keep(run, sorter->born);
        VECTOR_PUSH(run->arena, &sorter->values, value);
    }
}

/* Nothing and NaN come at one end, with nothing outermost. */
static int rank_of(Item key) {
    return key.type == NO_VALUE.type ? 0 : item_is_nan(key) ? 1 : 2;
}

static int compare_keys(Run *run, const Term *key, Item a, Item b) {
    int order = SORT_ORDER(rank_of(a), rank_of(b));
    if (order)
        return key->detail & KEY_EMPTY_GREATEST ? -order : order;
    return rank_of(a) == 2 ? (int)atomic_order(run, a, b, key->collation, true) : 0;
}

int sorter_compare(Run *run, const Term *clause, const Item *a, const Item *b) {
    for (size_t i = 0; i < clause->operands.count; i++) {
        const Term *key = term_operand(clause, i);
        int order = compare_keys(run, key, a[i], b[i]);
        if (order)
            return key->detail & KEY_DESCENDS ? -order : order;
    }
    return 0;
}

static int compare_tuples(Run *run, const void *context, size_t a, size_t b) {
    const Sorter *sorter = context;
    size_t width = sorter->clause->operands.count;
    return sorter_compare(run, sorter->clause, &sorter->keys.items[a * width],
                          &sorter->keys.items[b * width]);
}

/* Whether keys can be compared must not depend on which of them the sort happens to compare. */
static void check_keys(Run *run, const Sorter *sorter) {
    size_t width = sorter->clause->operands.count;
    for (size_t column = 0; column < width; column++) {
        const Term *key = term_operand(sorter->clause, column);
        Item last = NO_VALUE;
        run->at = key->at;
        for (size_t at = column; at < sorter->keys.count; at += width) {
            Item next = sorter->keys.items[at];
            if (next.type == NO_VALUE.type || next.type == last.type)
                continue;
            Item other = last.type == NO_VALUE.type ? next : last;
            if (atomic_order(run, other, next, key->collation, true) == ORDER_INCOMPARABLE)
                compare_fail(run, "XPTY0004", other, next);
            last = next;
        }
    }
}

/* Sorted tuples lie all over memory, and so do their nodes. `order` has the next `left`. */
static void prefetch_tuples(const Run *run, const Sorter *sorter, const size_t *order,
                            size_t left) {
    enum { NODES_AHEAD = 2, TUPLES_AHEAD = 4 };
    size_t width = sorter->clause->variables.count;
    for (size_t i = 0; left > TUPLES_AHEAD && i < width; i++) {
        memory_prefetch(&sorter->values.items[order[TUPLES_AHEAD] * width + i]);
        const Sequence *value = &sorter->values.items[order[NODES_AHEAD] * width + i];
        if (value->form == SEQUENCE_ONE && item_is_stored(value->one))
            graph_prefetch(run->graph, value->one.id);
    }
}

bool sorter_emit(Run *run, Sorter *sorter, size_t likely, TupleTaker *take, void *context) {
    const Variables *carried = &sorter->clause->variables;
    size_t count = sorter->keys.count / sorter->clause->operands.count;
    check_keys(run, sorter);
    const size_t *order = NULL;
    bool goes_on = true;
    for (size_t i = 0, sorted = 0; i < count && goes_on; i++) {
        if (i == sorted) {
            sorted = i ? count : MAX(MIN(likely, count), 1);
            executor_note_operator(run->executor, sorted < count ? "a top-k sort" : "a sort",
                                   count);
            order = sorting_order(run, count, sorted, compare_tuples, sorter);
        }
        prefetch_tuples(run, sorter, order + i, sorted - i);
        Scratch scratch = turn_begin(run, i);
        for (size_t j = 0; j < carried->count; j++)
            run_bind(run, variable_slot(run, carried->items[j]),
                     sorter->values.items[order[i] * carried->count + j]);
        run->sort_keys = &sorter->keys.items[order[i] * sorter->clause->operands.count];
        goes_on = take(run, context);
        turn_end(run, i, &scratch);
    }
    return goes_on;
}

/* The number that `wanted` of the values are at most, by a heap with the greatest on top. */
static double nth_least(Run *run, const double *values, size_t count, size_t wanted) {
    double *heap = ARENA_ARRAY(run->arena, double, wanted);
    for (size_t i = 0; i < wanted; i++)
        heap[i] = INFINITY;
    for (size_t i = 0; i < count; i++) {
        if (values[i] >= heap[0])
            continue;
        size_t at = 0;
        for (size_t child; (child = 2 * at + 1) < wanted; at = child) {
            child += child + 1 < wanted && heap[child + 1] > heap[child];
            if (heap[child] <= values[i])
                break;
            heap[at] = heap[child];
        }
        heap[at] = values[i];
        task_tick(run->task, 4);
    }
    return heap[0];
}

/* Drops the tuples whose first key, a number, rules them out. Ties stay, for the other keys. */
static bool keep_leaders(const Term *key, Tuples *batch, size_t wanted) {
    Numbers numbers;
    if (!vectors_numbers(batch, term_operand(key, 0), &numbers) ||
        numbers.seen >> NUMBER_UNTYPED & 1)
        return false;
    double sign = key->detail & KEY_DESCENDS ? -1 : 1;
    double for_nothing = key->detail & KEY_EMPTY_GREATEST ? INFINITY : -INFINITY;
    double *ranks = numbers.values;
    for (size_t i = 0; i < batch->count; i++)
        ranks[i] =
            sign * (numbers.types[i] == NUMBER_NONE || isnan(ranks[i]) ? for_nothing : ranks[i]);
    double last = nth_least(batch->run, ranks, batch->count, wanted);
    for (size_t i = 0; i < batch->count; i++)
        numbers.types[i] = ranks[i] <= last;
    batch_keep(batch, numbers.types);
    return true;
}

bool sorter_add_batch(Sorter *sorter, Tuples *batch, size_t wanted) {
    Run *run = batch->run;
    if (!wanted || wanted >= batch->count / 2 ||
        !keep_leaders(term_operand(sorter->clause, 0), batch, wanted))
        return false;
    executor_note_operator(run->executor, "a top-k of a batch", batch->count);
    for (size_t tuple = 0; tuple < batch->count; tuple++) {
        Scratch scratch = turn_begin(run, tuple);
        batch_bind(batch, tuple, UINT64_MAX);
        sorter_add(run, sorter);
        turn_end(run, tuple, &scratch);
    }
    return true;
}
