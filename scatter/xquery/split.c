#include "scatter/xquery/split.h"

#include "scatter/xquery/groups.h"
#include "scatter/xquery/partials.h"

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
    const Locality *locality;
    Run *run;
    const Builtin *const *fetchers;
    Parts parts;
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
    return part_call_hidden(run, split->fetchers[part.use < USE_OUTPUT], part.term, arguments);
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
    if (term_is_variable(term, split->run->program->focus) ||
        (is_stored && (use == USE_ITEMS || use == USE_OUTPUT)))
        messages_fail_as_not_local(split->run->task);
    if (is_stored && use == USE_TRUTH)
        return add_existence(split, term);
    bool makes_nodes = term->kind != TERM_VARIABLE && term->operands.count &&
                       locality_unwrap(term_last(term))->kind == TERM_CONSTRUCT;
    return add_part(split, (Part){PART_ITEMS, term,
                                  .use = use == USE_ITEMS && makes_nodes ? USE_OUTPUT : use,
                                  .most = most});
}

static bool keeps_items_as_they_are(const Term *call) {
    static const char *const NAMES[] = {"head",      "tail",        "subsequence", "reverse",
                                        "unordered", "zero-or-one", "one-or-more", "exactly-one"};
    for (size_t i = 0; i < COUNT_OF(NAMES); i++)
        if (builtin_is_called(call, NAMES[i]))
            return true;
    return false;
}

static Use use_in_call(const Term *call, size_t operand, Use passed) {
    const SequenceType *type = call->function->signature.parameters[operand];
    if (builtin_is_called(call, "data") || (type && type->kind == TEST_ATOMIC))
        return USE_ATOMIZED;
    if (builtin_is_called(call, "not") || builtin_is_called(call, "boolean"))
        return USE_TRUTH;
    return !operand && keeps_items_as_they_are(call) ? passed : USE_ITEMS;
}

/* What a term does with an operand, if `use` is what is done with the term's own items. */
static Use use_of_operand(const Term *term, size_t operand, Use use) {
    Use passed = use >= USE_OUTPUT ? use : USE_ITEMS; /* for a term that picks among the items */
    switch (term->kind) {
    case TERM_RANGE:
    case TERM_ARITHMETIC:
    case TERM_SIGN:
    case TERM_COMPARE_VALUES:
    case TERM_COMPARE_GENERAL:
    case TERM_CAST:
    case TERM_TEMPLATE:
    case TERM_KEY:
        return USE_ATOMIZED;
    case TERM_AND:
    case TERM_OR:
    case CLAUSE_WHERE:
        return USE_TRUTH;
    case TERM_IF:
        return operand ? use : USE_TRUTH;
    case TERM_SEQUENCE:
        return use == USE_TRUTH && term->operands.count > 1 ? USE_ITEMS : use;
    case TERM_FLWOR:
        return operand + 1 < term->operands.count || use == USE_TRUTH ? USE_ITEMS : use;
    case TERM_CONSTRUCT:
        return term->detail > NODE_ELEMENT || (term->is_computed && !operand) ? USE_ATOMIZED
                                                                              : USE_COPIED;
    case TERM_FILTER:
        return !operand && part_window_of(term, &(Window){0}) ? passed : USE_ITEMS;
    case TERM_BUILTIN:
        return use_in_call(term, operand, passed);
    default:
        return USE_ITEMS;
    }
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

static Term *split_term(Split *split, Term *term, Use use, size_t most) {
    const Locality *locality = split->locality;
    Run *run = split->run;
    run_step(run);
    if (!locality_has(locality, term, TRAIT_TOUCHES))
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
        term->operands.items[i] = split_term(
            split, term_operand(term, i), use_of_operand(term, i, use), i ? SIZE_MAX : window.to);
    return term;
}

Parts split_into_parts(const Locality *locality, const XQuery *query,
                       const Builtin *const fetchers[2]) {
    Run *run = locality->run;
    Routine *body = run->program->body;
    Split split = {locality, run, fetchers, {0}};
    if (!columns_are_local(locality, query, true))
        messages_fail_as_not_local(run->task);
    bool is_serialized = xquery_common(query)->request->output == OUTPUT_SERIALIZED;
    body->body = split_term(&split, body->body, is_serialized ? USE_COPIED : USE_OUTPUT, SIZE_MAX);
    return split.parts;
}

/* Sources. */

typedef struct {
    const Locality *locality;
    Wanted *wanted;
    Parts parts;
} Sources;

static bool add_source(Sources *found, Routine *owner, Term *term, Source source) {
    const Locality *locality = found->locality;
    Part part = {PART_ITEMS, term, owner, .most = source.most};
    if (!part_find_outer(locality, &part) || !part_is_closed(locality, &part))
        return false;
    VECTOR_PUSH(locality->run->arena, &found->parts, part);
    VECTOR_PUSH(locality->run->arena, &found->wanted->sources, source);
    return true;
}

/* In `//item[@id = $x]`, the predicate cannot be tested on a shard, but `//item` is a source. */
static bool add_without_predicates(Sources *found, Routine *owner, const Term *path) {
    Run *run = found->locality->run;
    Term *step = term_last(path);
    while (step->kind == TERM_FILTER)
        step = term_operand(step, 0);
    if (!locality_has(found->locality, term_operand(path, 0), TRAITS_OF_NODES) ||
        step->kind != TERM_STEP || !term_is_variable(term_operand(step, 0), path->variable))
        return false;
    Term *wider = part_term(run, TERM_PATH, path, term_operand(path, 0), step);
    wider->variable = path->variable;
    return add_source(found, owner, wider, (Source){.most = SIZE_MAX});
}

static void find_sources(Sources *found, Routine *owner, Term *term, Source source) {
    const Locality *locality = found->locality;
    run_step(locality->run);
    if (!locality_has(locality, term, TRAIT_TOUCHES) ||
        (term->kind == CLAUSE_LET && locality_is_alias(locality, term->variable)) ||
        (locality_has(locality, term, TRAITS_OF_NODES) && add_source(found, owner, term, source)))
        return;
    found->wanted->needs_all |= locality_reads_any(locality, term);
    if (term->kind == TERM_VARIABLE && term->variable->value)
        find_sources(found, owner, term->variable->value, (Source){.most = SIZE_MAX});
    if (term->kind == TERM_FUNCTION)
        find_sources(found, term->routine, term->routine->body, (Source){.most = SIZE_MAX});
    Window window = ROWS_UNBOUNDED;
    part_window_of(term, &window);
    Source first = {window.to, term->kind == TERM_FILTER && term->detail == COUNT_FORWARDS &&
                                   term_last(term)->kind == TERM_LAST};
    size_t done = term->kind == TERM_PATH && add_without_predicates(found, owner, term);
    for (size_t i = done; i < term->operands.count; i++)
        find_sources(found, owner, term_operand(term, i), i ? (Source){.most = SIZE_MAX} : first);
}

static void search_routine(Sources *found, Routine *routine) {
    find_sources(found, routine, routine->body, (Source){.most = SIZE_MAX});
}

Parts split_find_sources(const Locality *locality, const XQuery *query, Wanted *wanted) {
    const Program *program = locality->run->program;
    const Routines *columns = xquery_columns(query);
    Sources found = {locality, wanted, {0}};
    wanted->needs_all |= locality->has_own_focus;
    for (size_t i = 0; i < locality->documents.count; i++)
        VECTOR_PUSH(locality->run->arena, &wanted->names, locality->documents.items[i]);
    for (size_t i = 1; i < program->globals.count; i++)
        if (program->globals.items[i]->initial &&
            !locality_is_alias(locality, program->globals.items[i]))
            search_routine(&found, program->globals.items[i]->initial);
    for (size_t i = 0; i < program->functions.count; i++)
        search_routine(&found, program->functions.items[i]);
    for (size_t i = 0; i < columns->count; i++)
        search_routine(&found, columns->items[i]);
    search_routine(&found, program->body);
    return found.parts;
}
