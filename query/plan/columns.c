#include "query/plan/columns.h"

#include "query/algebra/keys.h"
#include "query/plan/costs.h"

bool plan_column_for(Label owner, const Step *steps, size_t count, ColumnPlan *plan) {
    *plan = (ColumnPlan){.owner = owner};
    for (const Step *step = steps; step < steps + count; step++) {
        Label label = step_is_plain_text(step) ? LABEL_TEXT : step->test.label;
        bool has_value = step->test.kinds & (VERTEX_KINDS | KIND_BIT(NODE_TEXT));
        if (step->axis > AXIS_ATTRIBUTE || step->predicates.count || label == NO_LABEL ||
            !has_value || plan->length == COLUMN_LONGEST_PATH)
            return false;
        plan->steps[plan->length++] = label;
    }
    return true;
}

bool plan_column_for_key(Arena *arena, const Labels *labels, const Selection *rows,
                         const Expression *key, ColumnPlan *plan) {
    if (!rows->described || !rows->pattern || rows->pattern->test.label == NO_LABEL ||
        !rows->pattern->test.kinds)
        return false;
    Buffer out = buffer_in(arena);
    bool is_spelled = key_spell(labels, key, &out);
    *plan = (ColumnPlan){rows->pattern->test.label, .key = buffer_text(&out)};
    return is_spelled;
}

const Index *plan_learned_column(const Planner *planner, const ColumnPlan *plan) {
    return !planner->only || planner->only == &column_path ? column_find(planner->indexes, plan)
                                                           : NULL;
}

bool plan_batches(const Planner *planner, size_t nodes) {
    return planner_uses_indexes(planner) &&
           nodes > (planner->only == &column_path ? 0 : MOST_UNPLANNED_NODES);
}

const Index *plan_column_test(const FilterPlanner *filters, const Selection *from,
                              const Condition *path) {
    const Planner *planner = filters->planner;
    ColumnPlan plan;
    if (!path->test || path->test->words || !from->described || !from->pattern ||
        (!from->whole && !plan_batches(planner, from->nodes.count)) ||
        !plan_column_for(from->pattern->test.label, path->steps, path->count, &plan))
        return NULL;
    const Index *index = plan_learned_column(planner, &plan);
    if (!index || planner->only)
        return index;
    const Column *column = index->state;
    double rows = (double)(from->whole ? column->owners.count : from->nodes.count);
    double cost = rows / CELLS_READ_PER_VISIT + MIN(rows, dictionary_count(&column->values));
    return cost < COST_OF_JOINING * plan_condition_cost(filters, from, path) ? index : NULL;
}
