#include "scatter/xquery/split.h"

#include "scatter/xquery/groups.h"
#include "scatter/xquery/partials.h"
#include "scatter/xquery/semi_join.h"
#include "scatter/xquery/tuples.h"
#include "scatter/xquery/uses.h"

static bool is_mergeable(const Locality *locality, const Term *term) {
    return locality_has(locality, term, TRAIT_SPREAD) || locality_has(locality, term, TRAIT_SORTED);
}

static bool is_local_let(const Locality *locality, const Term *clause) {
    return clause->kind == CLAUSE_LET && !part_is_parameter(locality, clause->variable);
}

/* The result of a term that is no more than brackets and such `let`s around it. */
static Term *within_lets(const Locality *locality, Term *term) {
    for (;; term = term_last(term)) {
        term = locality_unwrap(term);
        for (size_t i = 0; term->kind == TERM_FLWOR && i + 1 < term->operands.count; i++)
            if (!is_local_let(locality, term_operand(term, i)))
                return term;
        if (term->kind != TERM_FLWOR)
            return term;
    }
}

static bool columns_are_local(const Locality *locality, const XQuery *query, bool may_be_placed) {
    const Routines *columns = xquery_columns(query);
    for (size_t i = 0; i < columns->count; i++) {
        const Variable *focus = columns->items[i]->parameters.items[0];
        if (locality_has(locality, columns->items[i]->body, TRAIT_TOUCHES) ||
            (!may_be_placed && (focus->is_placed || focus->is_sized)))
            return false;
    }
    return true;
}

/* A table of maps has a header of all their keys, and `serialized` joins its items. So those
 * formats are not written row by row. */
bool split_for_rows(const Locality *locality, const XQuery *query, Part *part, Window *window) {
    const QueryRequest *request = xquery_common(query)->request;
    Routine *body = locality->run->program->body;
    Term *term = within_lets(locality, body->body);
    *window = ROWS_UNBOUNDED;
    if (part_window_of(term, window))
        term = within_lets(locality, term_operand(term, 0));
    *part = (Part){PART_ITEMS, term, body, .most = window->to};
    bool may_be_table = request->output == OUTPUT_CSV && !request->names_fields &&
                        !locality_has(locality, term, TRAIT_STORED);
    return is_mergeable(locality, term) && !may_be_table && request->output != OUTPUT_SERIALIZED &&
           columns_are_local(locality, query, false) && part_find_outer(locality, part) &&
           part_is_closed(locality, part);
}

/* Parts. */

typedef struct {
    Locality *locality;
    Run *run;
    const Builtin *fetcher;
    Parts parts;
    Variables loops; /* for each part, the variable that takes its arrays, or NULL */
} Split;

/* Returns the call that stands in for the part. */
static Term *add_part(Split *split, Part part) {
    Run *run = split->run;
    part.owner = run->program->body;
    if (!part_find_outer(split->locality, &part))
        messages_fail_as_not_local(run->task);
    Terms arguments = {0};
    VECTOR_PUSH(run->arena, &arguments,
                part_literal(run, part.term, sequence_of_integer((int64_t)split->parts.count)));
    for (size_t i = 0; i < part.outer.count; i++)
        if (part_is_parameter(split->locality, part.outer.items[i]))
            VECTOR_PUSH(run->arena, &arguments, part_read(run, part.term, part.outer.items[i]));
    VECTOR_PUSH(run->arena, &split->parts, part);
    VECTOR_PUSH(run->arena, &split->loops, NULL);
    return part_call_hidden(run, split->fetcher, part.term, arguments);
}

static Term *add_aggregate(Split *split, Term *argument, const Term *call, bool is_distinct) {
    Run *run = split->run;
    Part part = {PART_AGGREGATE, argument, .use = USE_ATOMIZED, .most = SIZE_MAX,
                 .is_distinct = is_distinct};
    Term *copy = part_term(run, TERM_BUILTIN, call, argument, NULL);
    copy->function = call->function;
    VECTOR_PUSH(run->arena, &part.aggregates, copy);
    return add_part(split, part);
}

/* A shard that has an item gives one true(), and another gives nothing. */
static Term *add_existence(Split *split, Term *term) {
    Part part = {PART_AGGREGATE, term, .use = USE_ATOMIZED, .most = 1};
    return add_part(split, part);
}

/* Where one item is needed, the focus at the top stands for its first document alone. */
static Term *add_items(Split *split, Term *term, Use use, size_t most) {
    const Locality *locality = split->locality;
    bool is_stored = locality_has(locality, term, TRAIT_STORED);
    if (use == USE_COUNTED && locality_has(locality, term, TRAIT_SPREAD)) {
        Term *count = part_call_standard(split->run, "count", term);
        partials_finish(split->run, count, add_aggregate(split, term, count, false));
        return part_as_many(split->run, count);
    }
    if (term_is_variable(term, split->run->program->focus) ||
        (is_stored && use != USE_TRUTH && use != USE_ATOMIZED && use != USE_COPIED))
        messages_fail_as_not_local(split->run->task);
    if (is_stored && use == USE_TRUTH)
        return add_existence(split, term);
    return add_part(split, (Part){PART_ITEMS, term, .use = use, .most = most});
}

static Term *split_term(Split *split, Term *term, Use use, size_t most);

/* Returns whether the call's first argument has become a part. */
static bool split_call(Split *split, Term *call) {
    const Locality *locality = split->locality;
    Term *argument = call->kind == TERM_BUILTIN && call->operands.count
                         ? within_lets(locality, term_operand(call, 0))
                         : NULL;
    if (!argument)
        return false;
    if (builtin_is_called(call, "count") && builtin_is_called(argument, "distinct-values") &&
        argument->operands.count == 1) {
        Term *values = within_lets(locality, term_operand(argument, 0));
        if (!locality_has(locality, values, TRAIT_SPREAD))
            return false;
        argument->operands.items[0] = add_aggregate(split, values, argument, true);
        call->operands.items[0] = argument;
        return true;
    }
    if (!locality_has(locality, argument, TRAIT_SPREAD))
        return false;
    if (builtin_is_called(call, "exists") || builtin_is_called(call, "empty")) {
        call->operands.items[0] = add_existence(split, argument);
    } else if (builtin_is_called(call, "distinct-values")) {
        call->operands.items[0] = add_part(split, (Part){PART_ITEMS, argument, .use = USE_ATOMIZED,
                                                         .most = SIZE_MAX, .is_distinct = true});
    } else if (partials_can_split(call) && !partials_need_values(call)) {
        partials_finish(split->run, call, add_aggregate(split, argument, call, false));
    } else {
        return false;
    }
    return true;
}

/* Returns how many of the term's operands need no further look. */
static size_t split_groups(Split *split, Term *flwor) {
    Part part;
    Terms calls = {0};
    if (!locality_has(split->locality, flwor, TRAIT_GROUPED) ||
        !groups_make_part(split->locality, flwor, &part, &calls))
        return 0;
    groups_finish(split->run, flwor, &part, &calls, add_part(split, part));
    return 2;
}

/* Returns whether that operand of the term was a loop over stored nodes. */
static bool split_loop(Split *split, Term *term, size_t operand, Use use) {
    Term *clause = term_operand(term, operand);
    if (clause->kind != CLAUSE_FOR ||
        !locality_has(split->locality, term_operand(clause, 0), TRAITS_OF_NODES))
        return false;
    Part part = tuples_make_part(split->locality, term, operand, use);
    part.join = semi_join_find(split->locality, term, operand, &split->parts, &split->loops);
    clause->operands.items[0] = add_part(split, part);
    split->loops.items[split->loops.count - 1] = clause->variable;
    return true;
}

static Term *split_term(Split *split, Term *term, Use use, size_t most) {
    const Locality *locality = split->locality;
    Run *run = split->run;
    run_step(run);
    if (!locality_has(locality, term, TRAIT_TOUCHES) ||
        (term->kind == TERM_VARIABLE && locality_has(locality, term, TRAIT_SHIPPED)))
        return term;
    if (is_mergeable(locality, within_lets(locality, term)))
        return add_items(split, within_lets(locality, term), use, most);
    if (term->kind == CLAUSE_LET && locality_is_alias(locality, term->variable)) {
        term->operands.items[0] = part_literal(run, term, EMPTY_SEQUENCE);
        return term;
    }
    if (locality_reads_any(locality, term) || !term->operands.count ||
        term->kind == TERM_FUNCTION || (term->kind == TERM_ROUTINE && locality->calls_touch))
        messages_fail_as_not_local(run->task);
    Window window = ROWS_UNBOUNDED;
    part_window_of(term, &window);
    for (size_t i = split_call(split, term) ? 1 : split_groups(split, term);
         i < term->operands.count; i++)
        if (!split_loop(split, term, i, use))
            term->operands.items[i] =
                split_term(split, term_operand(term, i),
                           use_of_operand(split->locality, term, i, use), i ? SIZE_MAX : window.to);
    return term;
}

Parts split_into_parts(Locality *locality, const XQuery *query, const Builtin *fetcher) {
    Run *run = locality->run;
    Routine *body = run->program->body;
    Split split = {locality, run, fetcher, {0}, {0}};
    if (!columns_are_local(locality, query, true))
        messages_fail_as_not_local(run->task);
    bool is_serialized = xquery_common(query)->request->output == OUTPUT_SERIALIZED;
    body->body = split_term(&split, body->body, is_serialized ? USE_COPIED : USE_OUTPUT, SIZE_MAX);
    return split.parts;
}
