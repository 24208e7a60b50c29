#include "scatter/xquery/tuples.h"

#include "scatter/xquery/uses.h"

typedef struct {
    Locality *locality;
    Run *run;
    Variable *variable;
    Term *array;
    Use use; /* of the array */
} Tuple;

static bool reads_variable(const Tuple *tuple, const Term *term) {
    return part_reads_levels(tuple->run, term, tuple->variable->level, tuple->variable->level + 1);
}

/* Whether the term can be evaluated on a shard with nothing but the node. */
static bool is_of_node_alone(const Tuple *tuple, const Term *term) {
    uint32_t level = tuple->variable->level;
    bool is_expression =
        term->kind <= TERM_FLWOR && term->kind != TERM_CASE && term->kind != TERM_CATCH;
    return is_expression && !locality_has(tuple->locality, term, TRAIT_TOUCHES) &&
           !part_reads_levels(tuple->run, term, 0, level) &&
           !part_reads_levels(tuple->run, term, level + 1, term->level);
}

/* Makes the term a member of the array, and returns what reads it. */
static Term *ship(Tuple *tuple, Term *term, Use use) {
    Run *run = tuple->run;
    Term *member = part_member(run, term, tuple->variable, tuple->array->operands.count);
    bool is_constructed = locality_unwrap(term)->kind == TERM_CONSTRUCT;
    if (use == USE_COPIED || (use == USE_OUTPUT && is_constructed))
        tuple->use = USE_COPIED;
    else if (use == USE_ATOMIZED || use == USE_COUNTED || use == USE_TRUTH)
        term = part_call_standard(run,
                                  use == USE_ATOMIZED  ? "data"
                                  : use == USE_COUNTED ? "count"
                                                       : "boolean",
                                  term);
    else if (!locality_gives_no_nodes(term) || term_builds_container(term))
        messages_fail_as_not_local(run->task);
    term_add(run->arena, tuple->array, term);
    return use == USE_COUNTED ? part_as_many(run, member) : member;
}

static void replace_uses(Tuple *tuple, Term *term, size_t first, Use use) {
    Run *run = tuple->run;
    run_step(run);
    for (size_t i = first; i < term->operands.count; i++) {
        Term *operand = term_operand(term, i);
        if (!reads_variable(tuple, operand))
            continue;
        Use own = use_of_operand(tuple->locality, term, i, use);
        if (is_of_node_alone(tuple, operand) && !term_builds_container(operand))
            term->operands.items[i] = ship(tuple, operand, own);
        else
            replace_uses(tuple, operand, 0, own);
    }
}

/* Moves the parts of a condition that are about the node alone into the shard's loop. */
static Term *push_down(const Tuple *tuple, Term *condition, Term *loop) {
    Run *run = tuple->run;
    run_step(run);
    if (reads_variable(tuple, condition) && is_of_node_alone(tuple, condition)) {
        term_add(run->arena, loop, part_term(run, CLAUSE_WHERE, condition, condition, NULL));
        return part_literal(run, condition, sequence_of_boolean(true));
    }
    for (size_t i = 0; condition->kind == TERM_AND && i < condition->operands.count; i++)
        condition->operands.items[i] = push_down(tuple, term_operand(condition, i), loop);
    return condition;
}

Part tuples_make_part(Locality *locality, Term *flwor, size_t clause, Use use) {
    Run *run = locality->run;
    const Term *original = term_operand(flwor, clause);
    Tuple tuple = {locality, run, original->variable,
                   part_term(run, TERM_SQUARE_ARRAY, original, NULL, NULL), USE_ITEMS};
    if (original->detail || tuple.variable->type)
        messages_fail_as_not_local(run->task);
    Term *driver = part_term(run, CLAUSE_FOR, original, term_operand(original, 0), NULL);
    Term *loop = part_term(run, TERM_FLWOR, original, driver, NULL);
    driver->variable = tuple.variable;
    tuple.array->level = tuple.variable->level + 1;
    for (size_t i = clause + 1; !original->variables.count && i + 1 < flwor->operands.count &&
                                term_operand(flwor, i)->kind <= CLAUSE_WHERE;
         i++) {
        Term *later = term_operand(flwor, i);
        if (later->kind == CLAUSE_WHERE)
            later->operands.items[0] = push_down(&tuple, term_operand(later, 0), loop);
    }
    replace_uses(&tuple, flwor, clause + 1, use);
    term_add(run->arena, loop, tuple.array);
    locality_note_shipped(locality, tuple.variable, flwor, clause + 1);
    return (Part){PART_ITEMS, loop, .use = tuple.use, .most = SIZE_MAX};
}
