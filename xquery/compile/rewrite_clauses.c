/* Rewrites the clauses of a FLWOR expression. */
#include "xquery/compile/builtin.h"
#include "xquery/compile/rewrite.h"

/* A clause that has been rewritten, and the place before it. */
typedef struct {
    Term *clause;
    Place place;
} Done;

typedef VECTOR(Done) DoneList;

static bool is_only_counted(const Variable *variable) {
    return variable->uses && variable->uses == variable->counts && !variable->type;
}

static bool has_try(Run *run, const Term *term) {
    run_step(run);
    for (size_t i = 0; i < term->operands.count; i++)
        if (has_try(run, term_operand(term, i)))
            return true;
    return term->kind == TERM_TRY;
}

/* Returns false if the clause is no longer needed. The variable of an invariant `let` would still
 * be bound anew in each turn of the loop, which would keep all that uses it in the loop too. So
 * its memo takes its place, unless that could move an error into a `try`. */
static bool rewrite_let(const Place *place, const Term *flwor, Term *let) {
    Run *run = place->run;
    Variable *variable = let->variable;
    Term *value = term_operand(let, 0);
    if (is_only_counted(variable)) {
        value = term_of(run->arena, TERM_BUILTIN, value->at, value, NULL);
        value->function = builtin_standard(run, "count", 1);
        value->level = let->level;
        value->scope = let->scope;
        analyse(let->operands.items[0] = value);
        variable->is_count = true;
    }
    variable->value = value;
    if (variable->type || variable->is_count || value->constructs ||
        !hoist_is_invariant(place, value->uses, value->roots) || has_try(run, flwor))
        return true;
    hoist(*place, value);
    if (value->kind != TERM_MEMO)
        return true;
    variable->alias = value;
    return false;
}

static bool can_be_filtered(const Term *clause) {
    return clause->kind == CLAUSE_FOR && !clause->detail && !clause->variables.count &&
           !clause->variable->type && clause->variable->level < DEEPEST_LEVEL;
}

static void filter_loop(const Done *loop, Term *condition, bool is_advisory) {
    Term *clause = loop->clause;
    clause->operands.items[0] = (is_advisory ? rewrite_add_advice : rewrite_add_predicate)(
        &loop->place, term_operand(clause, 0), clause->variable, condition, clause->level);
    analyse(clause);
}

/* Makes a condition of `where` a filter of the `for` before it. If it has to stay, since something
 * between may guard it or it needs a `let`, it still advises the loops that it is about. */
static void push_condition(const Place *place, DoneList *done, Term *condition) {
    Run *run = place->run;
    run_step(run);
    if (condition->kind == TERM_AND) {
        for (size_t i = 0; i < condition->operands.count; i++)
            push_condition(place, done, term_operand(condition, i));
        return;
    }
    int top = levels_top(condition->uses | condition->roots);
    bool is_adjacent = true;
    for (size_t i = done->count; i > 0; i--) {
        const Term *clause = done->items[i - 1].clause;
        task_tick(run->task, 1);
        if (clause->kind > CLAUSE_WHERE)
            break;
        if (is_adjacent && can_be_filtered(clause) && top == (int)clause->variable->level) {
            filter_loop(&done->items[i - 1], condition, false);
            return;
        }
        if (can_be_filtered(clause) && top >= (int)clause->variable->level)
            filter_loop(&done->items[i - 1], condition, true);
        is_adjacent &= clause->kind == CLAUSE_LET;
    }
    Term *where = term_of(run->arena, CLAUSE_WHERE, condition->at, condition, NULL);
    where->level = DEEPEST_LEVEL; /* it binds nothing, so none of its uses are to be masked */
    analyse(where);
    VECTOR_PUSH(run->arena, done, (Done){where, *place});
}

/* An `order by` carries only the variables that are used after it. */
static void trim_orders(Term *flwor) {
    Levels later = 0;
    for (size_t i = flwor->operands.count; i > 0; i--) {
        Term *clause = term_operand(flwor, i - 1);
        Variables *carried = &clause->variables;
        size_t kept = 0;
        for (size_t j = 0; clause->kind == CLAUSE_ORDER && j < carried->count; j++)
            if (later & level_bit(carried->items[j]->level) && !carried->items[j]->alias)
                carried->items[kept++] = carried->items[j];
        carried->count = clause->kind == CLAUSE_ORDER ? kept : carried->count;
        later |= clause->uses;
    }
}

Term *rewrite_flwor(Place place, Term *flwor) {
    Arena *arena = place.run->arena;
    DoneList done = {0};
    for (size_t i = 0; i + 1 < flwor->operands.count; i++) {
        Term *clause = rewrite_term(place, term_operand(flwor, i));
        if (clause->kind == CLAUSE_WHERE)
            push_condition(&place, &done, term_operand(clause, 0));
        else if (clause->kind != CLAUSE_LET || rewrite_let(&place, flwor, clause))
            VECTOR_PUSH(arena, &done, (Done){clause, place});
        for (size_t j = 0; clause->kind == CLAUSE_GROUP && j < clause->operands.count; j++) {
            const Term *part = term_operand(clause, j);
            part->variable->is_count =
                part->kind == TERM_MEMBERS && is_only_counted(part->variable);
        }
        place_enter_all(&place, clause);
    }
    Term *result = rewrite_term(place, term_last(flwor));
    if (!done.count)
        return result;
    const Term *first = done.items[0].clause;
    if (done.count == 1 && can_be_filtered(first) && term_is_variable(result, first->variable))
        return term_operand(first, 0);
    flwor->operands = (Terms){0};
    for (size_t i = 0; i < done.count; i++)
        term_add(arena, flwor, done.items[i].clause);
    term_add(arena, flwor, result);
    trim_orders(flwor);
    analyse(flwor);
    return flwor;
}
