#include "xquery/run/batch.h"

#include "xquery/compile/analysis.h"
#include "xquery/run/variables.h"
#include "xquery/run/vectors.h"

static void add_lane(Tuples *batch, const Variable *variable, const NodeId *nodes) {
    VECTOR_PUSH(batch->run->arena, &batch->lanes, (Lane){variable, nodes});
    batch->levels |= level_bit(variable->level);
}

bool batch_begin(Run *run, const Variable *variable, const Sequence *items, Tuples *batch) {
    if (items->form != SEQUENCE_NODES || !plan_batches(&run->executor->planner, items->count) ||
        variable->type || variable->level >= DEEPEST_LEVEL)
        return false;
    *batch = (Tuples){.run = run, .count = items->count};
    add_lane(batch, variable, items->ids);
    return true;
}

const Lane *batch_lane(const Tuples *batch, const Variable *variable) {
    for (size_t i = batch->lanes.count; i > 0; i--)
        if (batch->lanes.items[i - 1].variable == variable)
            return &batch->lanes.items[i - 1];
    return NULL;
}

bool batch_gather(const Tuples *batch, const Leaf *leaf, Gathering how, Gathered *gathered) {
    const Lane *lane = batch_lane(batch, leaf->variable);
    return lane && columns_gather(batch->run->executor, (NodeSet){lane->nodes, batch->count},
                                  leaf->steps, leaf->count, how, gathered);
}

void batch_bind(const Tuples *batch, size_t tuple, Levels needed) {
    Run *run = batch->run;
    for (size_t i = 0; i < batch->lanes.count; i++)
        run_bind(run, variable_slot(run, batch->lanes.items[i].variable),
                 sequence_of(item_of_stored(batch->lanes.items[i].nodes[tuple])));
    for (size_t i = 0; i < batch->lets.count; i++) {
        const Term *let = batch->lets.items[i];
        if (needed & level_bit(let->variable->level))
            variable_bind(run, let->variable, evaluate_lazily(run, term_operand(let, 0)));
    }
}

void batch_keep(Tuples *batch, const uint8_t *keeps) {
    size_t kept = 0;
    for (size_t i = 0; i < batch->lanes.count; i++) {
        const NodeId *nodes = batch->lanes.items[i].nodes;
        NodeId *out = ARENA_ARRAY(batch->run->arena, NodeId, batch->count + 1);
        kept = 0;
        for (size_t tuple = 0; tuple < batch->count; tuple++) {
            out[kept] = nodes[tuple];
            kept += keeps[tuple] != 0;
        }
        batch->lanes.items[i].nodes = out;
    }
    task_tick(batch->run->task, batch->count);
    batch->count = kept;
}

bool batch_filter(Tuples *batch, const Term *condition) {
    const uint8_t *truths = batch->count ? vectors_truths(batch, condition) : NULL;
    if (truths)
        batch_keep(batch, truths);
    return truths || !batch->count;
}

/* For `for $c in $e/commits/item`: each tuple becomes one for each node that the steps reach. */
static bool expand(Tuples *batch, const Variable *variable, const Term *path) {
    Run *run = batch->run;
    Leaf leaf;
    const Lane *lane =
        leaf_of(path, batch->levels, &leaf) ? batch_lane(batch, leaf.variable) : NULL;
    ColumnPlan plan;
    if (!lane || !leaf.count || !plan_column_for(NO_LABEL, leaf.steps, leaf.count, &plan))
        return false;
    NodeList nodes = {0};
    NodeList sources = {0};
    for (uint32_t tuple = 0; tuple < batch->count; tuple++) {
        size_t before = nodes.count;
        walk_visit(&run->executor->walk,
                   column_plan_reach(&plan, run->graph, lane->nodes[tuple], run->arena, &nodes));
        if (before && before < nodes.count && nodes.items[before] < nodes.items[before - 1])
            return false;
        while (sources.count < nodes.count)
            VECTOR_PUSH(run->arena, &sources, tuple);
    }
    for (size_t i = 0; i < batch->lanes.count; i++) {
        NodeId *repeated = ARENA_ARRAY(run->arena, NodeId, nodes.count);
        for (size_t at = 0; at < nodes.count; at++)
            repeated[at] = batch->lanes.items[i].nodes[sources.items[at]];
        batch->lanes.items[i].nodes = repeated;
    }
    batch->count = nodes.count;
    add_lane(batch, variable, nodes.items);
    return true;
}

static bool follow_for(Tuples *batch, const Term *clause) {
    const Variable *variable = clause->variable;
    assert(variable);
    const Term *items = term_operand(clause, 0);
    bool is_filtered = items->kind == TERM_FILTER && items->detail == COUNT_NEVER;
    if (clause->detail || clause->variables.count || variable->type ||
        !expand(batch, variable, is_filtered ? term_operand(items, 0) : items))
        return false;
    for (size_t i = 1; is_filtered && i < items->operands.count - items->advisory; i++) {
        Tuples items_alone = *batch; /* a predicate's focus may have the level of the variable */
        items_alone.lanes.items = NULL;
        items_alone.lanes.count = items_alone.lanes.capacity = 0;
        for (size_t j = 0; j + 1 < batch->lanes.count; j++)
            add_lane(&items_alone, batch->lanes.items[j].variable, batch->lanes.items[j].nodes);
        add_lane(&items_alone, items->variables.items[i - 1], batch_lane(batch, variable)->nodes);
        const uint8_t *truths =
            batch->count ? vectors_truths(&items_alone, term_operand(items, i)) : NULL;
        if (!truths)
            return false;
        batch_keep(batch, truths);
    }
    return true;
}

bool batch_follow_clauses(Tuples *batch, const Term *flwor, size_t first, size_t end) {
    for (size_t i = first; i < end; i++) {
        const Term *clause = term_operand(flwor, i);
        if (clause->kind > CLAUSE_WHERE ||
            (clause->variable && clause->variable->level >= DEEPEST_LEVEL))
            return false;
        if (clause->kind == CLAUSE_LET) {
            assert(clause->variable);
            if (clause->variable->type || term_operand(clause, 0)->constructs)
                return false;
            VECTOR_PUSH(batch->run->arena, &batch->lets, clause);
            batch->levels |= level_bit(clause->variable->level);
        } else if (!(clause->kind == CLAUSE_FOR ? follow_for(batch, clause)
                                                : batch_filter(batch, term_operand(clause, 0)))) {
            return false;
        }
    }
    return true;
}
