#include "xquery/compile/leaves.h"

#include "query/plan/columns.h"
#include "xquery/compile/analysis.h"
#include "xquery/compile/builtin.h"

/* With more leaves, nearly every node has a combination of its own. The other bound is on a search
 * that `let` could make exponential. */
enum { MOST_LEAVES = 4, MOST_LOOKS = 200 };

/* Also through the memo of what an inner loop does not change. */
static const Term *through_lets(const Term *term, Levels levels) {
    while (term->uses & levels &&
           (term->kind == TERM_MEMO ||
            (term->kind == TERM_VARIABLE && term->variable->value && !term->variable->type)))
        term = term->kind == TERM_MEMO ? term_operand(term, 0) : term->variable->value;
    return term;
}

const Term *leaves_unwrap(const Term *term, Levels levels) {
    for (term = through_lets(term, levels); builtin_is_called(term, "data");)
        term = through_lets(term_operand(term, 0), levels);
    return term;
}

bool leaf_of(const Term *term, Levels levels, Leaf *leaf) {
    term = through_lets(term, levels);
    const Steps *steps = term->kind == TERM_STORED_PATH ? &term->path->steps : &(Steps){0};
    const Term *start =
        term->kind == TERM_STORED_PATH ? through_lets(term_operand(term, 0), levels) : term;
    *leaf = (Leaf){start->variable, steps->items, steps->count};
    return start->kind == TERM_VARIABLE && !start->variable->value &&
           plan_column_for(NO_LABEL, steps->items, steps->count, &(ColumnPlan){0});
}

bool leaves_is_total(const Term *call) {
    return call->operands.count == 1 &&
           (builtin_is_called(call, "sum") || builtin_is_called(call, "avg") ||
            builtin_is_called(call, "min") || builtin_is_called(call, "max") ||
            builtin_is_called(call, "count"));
}

static bool is_same_leaf(const Leaf *a, const Leaf *b) {
    ColumnPlan plans[2];
    plan_column_for(NO_LABEL, a->steps, a->count, &plans[0]);
    plan_column_for(NO_LABEL, b->steps, b->count, &plans[1]);
    return a->variable->level == b->variable->level && column_plans_equal(&plans[0], &plans[1]);
}

static bool is_one_of(const Term *call, const char *names) {
    Text rest = text_of(names);
    for (Text name; text_next_word(&rest, &name);)
        if (text_is(name, call->function->builtin->name))
            return text_is(call->function->name.uri, FN_NAMESPACE);
    return false;
}

/* Whether only the values of an operand's nodes matter. `is_read` says that of the term itself. */
static bool reads_operand(const Term *term, size_t at, bool is_read) {
    const SequenceType *type = term->kind == TERM_BUILTIN ? term->function->signature.parameters[at]
                               : term->kind == TERM_ROUTINE
                                   ? term->routine->signature.parameters[at]
                                   : NULL;
    if (type && type->kind == TEST_ATOMIC)
        return true;
    if (term->kind == TERM_BUILTIN)
        return is_one_of(term, "string data exists empty count not boolean") ||
               (is_read && is_one_of(term, "exactly-one zero-or-one"));
    if (term->kind == TERM_IF || term->kind == TERM_SEQUENCE || term->kind == TERM_MEMO)
        return is_read || (term->kind == TERM_IF && !at);
    return (term->kind >= TERM_RANGE && term->kind <= TERM_COMPARE_GENERAL) ||
           term->kind == TERM_AND || term->kind == TERM_OR || term->kind == TERM_CAST ||
           term->kind == TERM_CASTABLE || term->kind == TERM_TEMPLATE;
}

typedef struct {
    Run *run;
    Levels levels;
    Leaves *leaves;
    size_t looks;
} Search;

static bool find(Search *search, const Term *term, bool is_read) {
    if (++search->looks > MOST_LOOKS || term->roots & search->levels ||
        term->uses & level_bit(DEEPEST_LEVEL) || term->constructs)
        return false;
    if (!(term->uses & search->levels))
        return true;
    Leaf leaf;
    if (leaf_of(term, search->levels, &leaf)) {
        for (size_t i = 0; i < search->leaves->count; i++)
            if (is_same_leaf(&search->leaves->items[i], &leaf))
                return is_read;
        VECTOR_PUSH(search->run->arena, search->leaves, leaf);
        return is_read && search->leaves->count <= MOST_LEAVES;
    }
    term = through_lets(term, search->levels);
    if (!term->operands.count || term->kind == TERM_STORED_PATH ||
        (term->kind == TERM_BUILTIN && term->variable))
        return false;
    for (size_t i = 0; i < term->operands.count; i++)
        if (!find(search, term_operand(term, i), reads_operand(term, i, is_read)))
            return false;
    return true;
}

bool leaves_find(Run *run, const Term *term, Levels levels, Leaves *leaves) {
    return find(&(Search){run, levels, leaves, 0}, term, true);
}

static bool atomizes_operand(const Term *term, size_t at) {
    if (term->kind != TERM_BUILTIN)
        return (term->kind >= TERM_RANGE && term->kind <= TERM_COMPARE_GENERAL) ||
               term->kind == TERM_CAST || term->kind == TERM_CASTABLE;
    const SequenceType *type = term->function->signature.parameters[at];
    return (type && type->kind == TEST_ATOMIC) || is_one_of(term, "string data");
}

/* It binds no variable, catches no error, and has nothing to evaluate but its operands. */
static bool is_plain_operation(const Term *term) {
    return (term->kind >= TERM_SEQUENCE && term->kind <= TERM_OR) || term->kind == TERM_IF ||
           term->kind == TERM_CAST || term->kind == TERM_CASTABLE || term->kind == TERM_BUILTIN ||
           term->kind == TERM_TEMPLATE;
}

/* leaves_find has bounded the work. */
Term *leaves_replace(Run *run, const Term *term, Levels levels, Term *stand_in) {
    term = through_lets(term, levels);
    if (!is_plain_operation(term))
        return NULL;
    Term *copy = arena_copy(run->arena, term, 1, sizeof *term);
    copy->operands = (Terms){0};
    for (size_t i = 0; i < term->operands.count; i++) {
        Term *operand = term_operand(term, i);
        if (operand->uses & levels && leaf_of(operand, levels, &(Leaf){0}))
            operand = atomizes_operand(term, i) ? stand_in : NULL;
        else if (operand->uses & levels)
            operand = leaves_replace(run, operand, levels, stand_in);
        if (!operand)
            return NULL;
        term_add(run->arena, copy, operand);
    }
    return copy;
}
