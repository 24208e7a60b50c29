#include "xquery/compile/rewrite.h"

#include "xquery/compile/builtin.h"
#include "xquery/compile/leaves.h"
#include "xquery/compile/lower.h"
#include "xquery/compile/shortcuts.h"

static void rewrite_function(Run *run, Routine *routine);

/* A filter of `items` that the predicate can be added to. A filter that the loop at hand leaves
 * alone takes none that varies with it, or it could no longer be hoisted. */
static Term *filter_for(const Place *place, Term *items, const Term *predicate, uint32_t level) {
    bool varies = !hoist_is_invariant(place, levels_below(predicate->uses, level),
                                      levels_below(predicate->roots, level));
    if (items->kind == TERM_FILTER && items->detail == COUNT_NEVER &&
        !(varies && hoist_is_invariant(place, items->uses, items->roots)))
        return items;
    Term *filter = term_of(place->run->arena, TERM_FILTER, predicate->at, items, NULL);
    filter->detail = COUNT_NEVER;
    filter->level = level;
    return filter;
}

static Term *add_to_filter(Run *run, Term *filter, Variable *variable, Term *predicate) {
    filter->variable = variable;
    term_add(run->arena, filter, predicate);
    VECTOR_PUSH(run->arena, &filter->variables, variable);
    task_tick(run->task, filter->operands.count);
    analyse(filter);
    return filter;
}

Term *rewrite_add_predicate(const Place *place, Term *items, Variable *variable, Term *predicate,
                            uint32_t level) {
    Run *run = place->run;
    run_step(run);
    if (predicate->kind == TERM_AND) {
        for (size_t i = 0; i < predicate->operands.count; i++)
            items =
                rewrite_add_predicate(place, items, variable, term_operand(predicate, i), level);
        return items;
    }
    Term *filter =
        add_to_filter(run, filter_for(place, items, predicate, level), variable, predicate);
    assert(!filter->advisory);
    Term *lowered = filter->operands.count == 2 ? lower_filter(run, filter) : NULL;
    if (!lowered)
        shortcuts_add(run, filter, predicate, variable, filter->operands.count - 1);
    return lowered ? lowered : filter;
}

Term *rewrite_add_advice(const Place *place, Term *items, Variable *variable, Term *predicate,
                         uint32_t level) {
    Term *filter = filter_for(place, items, predicate, level);
    if (!shortcuts_add(place->run, filter, predicate, variable, 0))
        return items;
    filter->advisory++;
    return add_to_filter(place->run, filter, variable, predicate);
}

static Term *rewrite_filter(const Place *place, Term *filter) {
    Variable *focus = filter->variable;
    Term *predicate = term_operand(filter, 1);
    if (!focus->is_placed && !focus->is_sized && term_is_never_numeric(predicate))
        return rewrite_add_predicate(place, term_operand(filter, 0), focus, predicate,
                                     filter->level);
    Term *lowered = lower_filter(place->run, filter);
    return lowered ? lowered : filter;
}

/* `exists(for $x in a return 1)`, which is what `some` leaves, is `exists(a)`. */
static void drop_idle_loop(Term *call) {
    const Term *flwor = term_operand(call, 0);
    if (flwor->kind != TERM_FLWOR || flwor->operands.count != 2 ||
        !term_is_literal(term_last(flwor), XS_INTEGER))
        return;
    const Term *clause = term_operand(flwor, 0);
    if (clause->kind == CLAUSE_FOR && !clause->detail && !clause->variable->type)
        call->operands.items[0] = term_operand(clause, 0);
}

static void note_total(Run *run, Term *call) {
    Term *members = term_operand(call, 0);
    members = members->kind == TERM_STORED_PATH ? term_operand(members, 0) : members;
    Leaf leaf;
    if (!leaf_of(term_operand(call, 0), 0, &leaf) || !leaf.variable->is_members)
        return;
    VECTOR_PUSH(run->arena, &members->variable->totals,
                arena_copy(run->arena, call, 1, sizeof *call));
    call->detail = (int)members->variable->totals.count;
}

static Term *rewrite_call(Run *run, Term *call) {
    Term *first = call->operands.count ? term_operand(call, 0) : NULL;
    if (builtin_is_called(call, "exists") || builtin_is_called(call, "empty"))
        drop_idle_loop(call);
    if (first && first->kind == TERM_VARIABLE && first->variable->is_count)
        return first;
    if (leaves_is_total(call))
        note_total(run, call);
    return call;
}

/* A sequence of literals, such as `('a', 'b')`, is one. */
static Term *rewrite_sequence(Run *run, Term *term) {
    if (term->operands.count == 1) {
        term_operand(term, 0)->is_direct = false;
        return term_operand(term, 0);
    }
    Items items = {0};
    for (size_t i = 0; i < term->operands.count; i++) {
        if (term_operand(term, i)->kind != TERM_LITERAL)
            return term;
        items_add_all(run->arena, &items, &term_operand(term, i)->literal);
    }
    return term_literal(run->arena, term->at, sequence_of_items(&items));
}

Term *rewrite_term(Place place, Term *term) {
    Run *run = place.run;
    run_step(run);
    if (term->kind == TERM_VARIABLE && term->variable->alias)
        return term->variable->alias;
    if (term->kind == TERM_FLWOR)
        return rewrite_flwor(place, term);
    for (size_t i = 0; i < term->operands.count; i++)
        term->operands.items[i] =
            rewrite_term(place_of_operand(place, term, i), term_operand(term, i));
    analyse(term);
    switch (term->kind) {
    case TERM_SEQUENCE:
        return rewrite_sequence(run, term);
    case TERM_STEP:
        return lower_step(run, place.routine, term);
    case TERM_PATH:
        return lower_path(run, place.routine, term);
    case TERM_FILTER:
        return rewrite_filter(&place, term);
    case TERM_BUILTIN:
        return rewrite_call(run, term);
    case TERM_FUNCTION:
        rewrite_function(run, term->routine);
        return term;
    default:
        return term;
    }
}

static bool has_only_lets(const Term *flwor) {
    for (size_t i = 0; i + 1 < flwor->operands.count; i++)
        if (term_operand(flwor, i)->kind != CLAUSE_LET)
            return false;
    return true;
}

/* A tail call takes its caller's place, so its result must need no further conversion. */
static void mark_tail_calls(Run *run, const Routine *routine, Term *term) {
    run_step(run);
    if (term->kind == TERM_IF || term->kind == TERM_SWITCH || term->kind == TERM_TYPESWITCH) {
        for (size_t i = 1; i < term->operands.count; i++)
            mark_tail_calls(run, routine, term_operand(term, i));
    } else if (term->kind == TERM_CASE || (term->kind == TERM_FLWOR && has_only_lets(term))) {
        mark_tail_calls(run, routine, term_last(term));
    } else if (term->kind == TERM_ROUTINE) {
        const SequenceType *result = term->routine->result;
        term->detail = !routine->result || term->routine == routine ||
                       (result && result->kind == TEST_ATOMIC &&
                        strcmp(type_display(run, result), type_display(run, routine->result)) == 0);
    }
}

static void rewrite_routine(Run *run, Routine *routine, bool is_repeated) {
    const Variable *scope[DEEPEST_LEVEL + 1] = {0};
    const Variables *first = routine->parameters.count ? &routine->parameters : &routine->captured;
    scope[0] = first->count ? first->items[0] : NULL;
    Place place = {run, routine, scope, is_repeated ? level_bit(0) : 0};
    routine->body = rewrite_term(place, routine->body);
    hoist(place, routine->body);
}

void rewrite_column(Run *run, Routine *column) {
    rewrite_routine(run, column, true);
}

static void rewrite_function(Run *run, Routine *routine) {
    rewrite_routine(run, routine, true);
    mark_tail_calls(run, routine, routine->body);
}

void rewrite_program(Run *run) {
    Program *program = run->program;
    for (size_t i = 0; i < program->functions.count; i++)
        rewrite_function(run, program->functions.items[i]);
    for (size_t i = 0; i < program->globals.count; i++)
        if (program->globals.items[i]->initial)
            rewrite_routine(run, program->globals.items[i]->initial, false);
    rewrite_routine(run, program->body, false);
}
