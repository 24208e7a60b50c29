#include "xquery/compile/lower.h"

#include "query/algebra/rewrite.h"
#include "xquery/compile/analysis.h"
#include "xquery/compile/builtin.h"

/* A stored path that `from` is, or one without steps that starts at `from`. */
static Term *as_stored_path(Run *run, Routine *routine, Term *from, uint32_t level) {
    if (from->kind == TERM_STORED_PATH)
        return from;
    Term *start = term_new(run->arena, TERM_VARIABLE, from->at);
    Term *stored = term_of(run->arena, TERM_STORED_PATH, from->at, from, start);
    stored->variable = start->variable = ARENA_NEW(run->arena, Variable);
    stored->variable->slot = routine->frame_size++;
    stored->path = expression_path(run->arena, from->kind == TERM_ROOT);
    stored->level = level;
    analyse(stored);
    return stored;
}

/* `term` does to constructed nodes what `steps` do to stored ones. */
static Term *append(Run *run, Term *stored, Term *term, const Steps *steps) {
    for (size_t i = 0; i < steps->count; i++)
        rewrite_append_step(run->arena, stored->path, steps->items[i]);
    term->operands.items[0] = term_operand(stored, 1);
    stored->operands.items[1] = term;
    return stored;
}

Term *lower_step(Run *run, Routine *routine, Term *step) {
    if (!step->path)
        return step;
    return append(run, as_stored_path(run, routine, term_operand(step, 0), step->level), step,
                  &step->path->steps);
}

static bool starts_at(const Term *term, const Variable *variable) {
    return term->kind == TERM_STORED_PATH && term_is_variable(term_operand(term, 0), variable);
}

/* The step of a stored path that was written as one step with any predicates, or NULL. */
static Step *only_step(const Term *stored) {
    const Term *step = term_operand(stored, 1);
    while (step->kind == TERM_FILTER)
        step = term_operand(step, 0);
    bool is_alone = step->kind == TERM_STEP && term_operand(step, 0)->kind == TERM_VARIABLE;
    return is_alone && stored->path->steps.count == 1 ? stored->path->steps.items : NULL;
}

/* Whether `a/right` can be had by filtering all that `a` leads to at once. */
static bool filters_commute(const Term *right, const Variable *focus) {
    bool counts = false;
    for (; right->kind == TERM_FILTER; right = term_operand(right, 0))
        counts |= right->detail != COUNT_NEVER;
    if (!starts_at(right, focus))
        return false;
    const Step *step = only_step(right);
    return !counts || (step && (step->axis == AXIS_CHILD || step->axis == AXIS_ATTRIBUTE));
}

Term *lower_path(Run *run, Routine *routine, Term *path) {
    Term *right = term_operand(path, 1);
    run_step(run);
    if (path->variable->uses != 1 || !filters_commute(right, path->variable))
        return path;
    if (right->kind == TERM_FILTER) {
        path->operands.items[1] = term_operand(right, 0);
        right->operands.items[0] = lower_path(run, routine, path);
        right->level = path->level;
        right->detail = right->detail == COUNT_NEVER ? COUNT_NEVER : COUNT_BY_PARENT;
        analyse(right);
        return right;
    }
    path->variable = right->variable;
    path->operands.items[1] = term_operand(right, 1);
    return append(run, as_stored_path(run, routine, term_operand(path, 0), path->level), path,
                  &right->path->steps);
}

static const Expression *negation(Run *run, const Expression *operand) {
    return operand ? expression_of(run->arena, EXPRESSION_NOT, TYPE_BOOLEAN, operand, NULL) : NULL;
}

const Expression *lower_structure(Run *run, const Term *term, const Variable *variable) {
    run_step(run);
    if (starts_at(term, variable))
        return term->path;
    if (!term->operands.count)
        return NULL;
    const Term *first = term_operand(term, 0);
    if (builtin_is_called(term, "not"))
        return negation(run, lower_structure(run, first, variable));
    if (builtin_is_called(term, "exists") && starts_at(first, variable))
        return first->path;
    if (builtin_is_called(term, "empty") && starts_at(first, variable))
        return negation(run, first->path);
    if (term->kind != TERM_AND && term->kind != TERM_OR)
        return NULL;
    Expression *joined = expression_new(
        run->arena, term->kind == TERM_AND ? EXPRESSION_AND : EXPRESSION_OR, TYPE_BOOLEAN);
    for (size_t i = 0; i < term->operands.count; i++) {
        const Expression *part = lower_structure(run, term_operand(term, i), variable);
        if (!part)
            return NULL;
        expression_add(run->arena, joined, part);
    }
    return joined;
}

/* `3`, `last()`, or `position()` compared with one of those. NULL for anything else. */
static const Expression *lower_position(Run *run, const Term *term, bool is_whole) {
    if (term_is_literal(term, XS_INTEGER) && !term->literal.one.is_wide)
        return expression_literal(run->arena, NUMBER_VALUE((double)term->literal.one.integer));
    if (term->kind == TERM_LAST)
        return expression_new(run->arena, EXPRESSION_LAST, TYPE_NUMBER);
    if (!is_whole || (term->kind != TERM_COMPARE_GENERAL && term->kind != TERM_COMPARE_VALUES) ||
        term_operand(term, 0)->kind != TERM_POSITION)
        return NULL;
    const Expression *bound = lower_position(run, term_operand(term, 1), false);
    if (!bound)
        return NULL;
    Expression *comparison =
        expression_of(run->arena, EXPRESSION_COMPARE, TYPE_BOOLEAN,
                      expression_new(run->arena, EXPRESSION_POSITION, TYPE_NUMBER), bound);
    comparison->comparison = (Comparison)term->detail;
    return comparison;
}

/* Whether the filter counts positions as the engine does along the path's one step. */
static bool counts_on_axis(const Term *filter, const Term *stored) {
    const Term *start = term_operand(stored, 0);
    const Step *step = only_step(stored);
    return start->kind == TERM_VARIABLE && start->variable->is_single && step &&
           (step->axis == AXIS_PARENT ||
            axis_is_reverse(step->axis) == (filter->detail == COUNT_BACKWARDS));
}

Term *lower_filter(Run *run, Term *filter) {
    Term *stored = term_operand(filter, 0);
    if (stored->kind != TERM_STORED_PATH || !stored->path->steps.count)
        return NULL;
    const Term *term = term_operand(filter, 1);
    const Expression *predicate = NULL;
    if (filter->detail == COUNT_NEVER)
        predicate = lower_structure(run, term, filter->variable);
    else if (counts_on_axis(filter, stored))
        predicate = lower_position(run, term, true);
    if (!predicate)
        return NULL;
    Steps *steps = &stored->path->steps;
    expression_raise_height(run->arena, stored->path, predicate);
    step_add_predicate(run->arena, &steps->items[steps->count - 1], predicate);
    return append(run, stored, filter, &(Steps){0});
}
