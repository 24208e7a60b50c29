#include "xquery/run/join.h"

#include "base/sort.h"
#include "query/plan/costs.h"
#include "xquery/run/paths.h"
#include "xquery/run/value_table.h"
#include "xquery/run/variables.h"
#include "xquery/run/vectors.h"
#include "xquery/types/atomize.h"

/* Evaluating a key or a predicate for one item costs about as much as visiting this many nodes. */
enum { COST_OF_AN_ITEM = 16 };

/* Entering an item into a table costs less, since its key mostly comes from a batch. */
enum { COST_OF_AN_ENTRY = 4 };

/* Comparing with this many values costs less than a look-up in their table. */
enum { FEW_VALUES = 3 };

/* The `state` of a memo's slot. */
typedef struct {
    uint64_t spent; /* without a table */
    bool was_tried;
    Tick born;
    Sequence items;
    ValueTable *table; /* NULL if there is none */
} JoinState;

static JoinState *state_of(Run *run, const MemoPlace *place) {
    Slot *slot = variables_open_memo(run, place);
    if (!slot->state) {
        slot->state = ARENA_NEW(run->arena, JoinState);
        slot->stamp = slot->stamp ? slot->stamp : ++run->clock;
        run_keep(run, variables_memo_birth(run, place));
    }
    return slot->state;
}

typedef struct {
    Run *run;
    const Join *join; /* NULL if each item is its own key */
    JoinState *state;
    Sequence values;
} Work;

static void build_table(Task *task, void *context) {
    (void)task;
    Work *work = context;
    Run *run = work->run;
    const Sequence *items = &work->state->items;
    ValueTable *table = value_table_create(run, work->state->born);
    Tuples batch;
    Values batched;
    bool is_batched = work->join && batch_begin(run, work->join->variable, items, &batch) &&
                      vectors_values(&batch, work->join->key, &batched);
    for (size_t i = 0; i < items->count; i++) {
        Sequence keys =
            sequence_of(is_batched ? batched.items[batched.codes[i]] : sequence_at(items, i));
        if (is_batched && keys.one.type == NO_VALUE.type)
            continue;
        run->executor->planner.loops++;
        if (work->join && !is_batched) {
            run_bind(run, variable_slot(run, work->join->variable), keys);
            keys = evaluate_term(run, work->join->key);
        }
        run->executor->planner.loops--;
        keys = atomize(run, keys);
        if (!value_table_add(run, table, &keys, (uint32_t)i))
            return;
    }
    work->state->table = table;
}

static void try_to_build(Run *run, const MemoPlace *place, const Join *join, JoinState *state) {
    state->was_tried = true;
    state->born = variables_memo_birth(run, place);
    if (state->items.count < UINT32_MAX)
        run_try(run, build_table, &(Work){run, join, state, EMPTY_SEQUENCE});
    run_keep(run, variables_memo_birth(run, place));
}

static void evaluate_other(Task *task, void *context) {
    (void)task;
    Work *work = context;
    work->values = atomize(work->run, evaluate_term(work->run, work->join->other));
}

static Sequence items_at(Run *run, const Sequence *items, Positions *positions) {
    if (!positions->count)
        return EMPTY_SEQUENCE;
    positions->count = sort_unique_32(run->arena, positions->items, positions->count);
    if (items->form == SEQUENCE_NODES) {
        for (size_t i = 0; i < positions->count; i++)
            positions->items[i] = items->ids[positions->items[i]];
        return sequence_of_nodes((NodeSet){positions->items, positions->count});
    }
    Items found = {0};
    for (size_t i = 0; i < positions->count; i++)
        VECTOR_PUSH(run->arena, &found, sequence_at(items, positions->items[i]));
    return sequence_of_items(&found);
}

bool join_narrow(Run *run, const Join *join, Sequence *items, size_t *count) {
    JoinState *state = state_of(run, &join->table);
    if (!state->was_tried && state->spent &&
        state->spent / COST_OF_AN_ENTRY >= sequence_count(run, *items)) {
        state->items = sequence_fetch(run, *items);
        try_to_build(run, &join->table, join, state);
        executor_note_operator(run->executor,
                               join->comparison == COMPARE_EQUAL ? "a hash join" : "a sort join",
                               state->items.count);
    }
    Work work = {run, join, state, EMPTY_SEQUENCE};
    if (!state->table || !run_try(run, evaluate_other, &work) ||
        (!join->is_general && (work.values.count > 1 || !value_table_is_single(state->table))))
        return false;
    bool only_counts = count && work.values.count == 1 && value_table_is_single(state->table);
    Probe probe = {join->comparison, join->is_general, .lists = !only_counts};
    for (size_t i = 0; i < work.values.count; i++)
        if (!value_table_find(run, state->table, sequence_at(&work.values, i), &probe))
            return false;
    if (only_counts)
        *count = probe.count;
    else
        *items = items_at(run, &state->items, &probe.positions);
    return true;
}

void join_charge(Run *run, const Join *join, uint64_t visited, size_t tested) {
    state_of(run, &join->table)->spent += COST_OF_ASKING + visited + COST_OF_AN_ITEM * tested;
}

bool join_with_memo(Run *run, const Term *memo, Comparison comparison, const Sequence *values,
                    bool *holds) {
    if (comparison == COMPARE_UNEQUAL || !planner_uses_indexes(&run->executor->planner))
        return false;
    Sequence items = variables_recall(run, memo, false);
    if (items.count <= FEW_VALUES || items.form == SEQUENCE_RANGE)
        return false;
    JoinState *state = state_of(run, &memo->memo);
    state->items = items;
    if (!state->was_tried && state->spent++) {
        try_to_build(run, &memo->memo, NULL, state);
        executor_note_operator(
            run->executor, comparison == COMPARE_EQUAL ? "a hash semi-join" : "a sort semi-join",
            items.count);
    }
    Probe probe = {comparison, true, .stops_at_first = true};
    for (size_t i = 0; state->table && i < values->count && !probe.count; i++)
        if (!value_table_find(run, state->table, sequence_at(values, i), &probe))
            return false;
    *holds = probe.count > 0;
    return state->table != NULL;
}
