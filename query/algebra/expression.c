#include "query/algebra/expression.h"

Expression *expression_new(Arena *arena, ExpressionKind kind, ValueType type) {
    Expression *expression = ARENA_NEW(arena, Expression);
    expression->kind = kind;
    expression->type = type;
    if (kind == EXPRESSION_POSITION || kind == EXPRESSION_LAST || kind == EXPRESSION_SLICE)
        expression->needs = NEEDS_POSITION;
    if (kind == EXPRESSION_JSON_TYPE || kind == EXPRESSION_FAILURE)
        expression->needs = NEEDS_NODE | NEEDS_SELF;
    return expression;
}

const Expression *expression_literal(Arena *arena, Value value) {
    Expression *expression = expression_new(arena, EXPRESSION_LITERAL, value.type);
    expression->literal = value;
    return expression;
}

void expression_raise_height(Arena *arena, Expression *parent, const Expression *child) {
    parent->height = MAX(parent->height, child->height + 1);
    if (parent->height > EXPRESSION_MOST_HEIGHT)
        task_fail(arena->task, ERROR_TOO_MUCH_WORK, "the query nests deeper than %d levels",
                  EXPRESSION_MOST_HEIGHT);
}

void expression_add(Arena *arena, Expression *expression, const Expression *operand) {
    bool has_own_context = expression->kind == EXPRESSION_FILTER && expression->operands.count;
    if (!has_own_context)
        expression->needs |= operand->needs;
    expression_raise_height(arena, expression, operand);
    VECTOR_PUSH(arena, &expression->operands, operand);
}

Expression *expression_of(Arena *arena, ExpressionKind kind, ValueType type, const Expression *left,
                          const Expression *right) {
    Expression *expression = expression_new(arena, kind, type);
    expression_add(arena, expression, left);
    if (right)
        expression_add(arena, expression, right);
    return expression;
}

Expression *expression_path(Arena *arena, bool absolute) {
    Expression *path = expression_new(arena, EXPRESSION_PATH, TYPE_NODES);
    path->absolute = absolute;
    path->needs = absolute ? NEEDS_DOCUMENT : NEEDS_NODE | NEEDS_SELF;
    return path;
}

void step_add_predicate(Arena *arena, Step *step, const Expression *predicate) {
    step->positional |= expression_is_positional(predicate);
    VECTOR_PUSH(arena, &step->predicates, predicate);
}

size_t step_first_positional(const Step *step) {
    size_t first = 0;
    while (first < step->predicates.count &&
           !expression_is_positional(step->predicates.items[first]))
        first++;
    return first;
}

bool step_is_joinable(const Step *step) {
    bool by_parent = step->axis == AXIS_CHILD || step->axis == AXIS_ATTRIBUTE || step->per_parent;
    return step->axis != AXIS_NAMESPACE && (!step->positional || by_parent);
}

bool step_runs_backwards(const Step *selector) {
    const Expression *last = selector->predicates.count
                                 ? selector->predicates.items[selector->predicates.count - 1]
                                 : NULL;
    return last && last->kind == EXPRESSION_SLICE && last->slice.step < 0;
}

Step segment_step(const Segment *segment, size_t selector) {
    Step step = segment->selectors.items[selector];
    step.axis = segment->descends ? AXIS_DESCENDANT : AXIS_CHILD;
    step.per_parent = segment->descends;
    return step;
}
