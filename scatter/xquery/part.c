#include "scatter/xquery/part.h"

#include "base/sort.h"
#include "index/value/value_test.h"

#include <assert.h>

bool part_is_parameter(const Locality *locality, const Variable *variable) {
    return !locality_is_alias(locality, variable) &&
           (!variable->value || locality_has(locality, variable->value, TRAIT_TOUCHES));
}

static Variable *variable_read_by(const Term *term) {
    bool reads = term->kind == TERM_VARIABLE || term->kind == TERM_POSITION ||
                 term->kind == TERM_LAST || term->kind == TERM_BUILTIN ||
                 term->kind == TERM_FUNCTION_NAME;
    return reads && term->variable && !term->variable->is_global ? term->variable : NULL;
}

static bool add_outer(const Locality *locality, const Term *term, uint32_t level,
                      Variables *outer) {
    run_step(locality->run);
    Variable *variable = variable_read_by(term);
    bool is_new = variable && variable->level < level;
    for (size_t i = 0; is_new && i < outer->count; i++, task_tick(locality->run->task, 1))
        is_new = outer->items[i] != variable;
    if (is_new) {
        VECTOR_PUSH(locality->run->arena, outer, variable);
        if (!variable->name.local.length ||
            (!part_is_parameter(locality, variable) &&
             !add_outer(locality, variable->value, variable->level, outer)))
            return false;
    }
    for (size_t i = 0; i < term->operands.count; i++)
        if (!add_outer(locality, term_operand(term, i), level, outer))
            return false;
    return true;
}

static int by_level(const void *a, const void *b) {
    return SORT_ORDER((*(Variable *const *)a)->level, (*(Variable *const *)b)->level);
}

bool part_find_outer(const Locality *locality, Part *part) {
    uint32_t level = part->term->level;
    if (!add_outer(locality, part->term, level, &part->outer))
        return false;
    for (size_t i = 0; part->kind == PART_GROUPS && i < part->aggregates.count; i++)
        if (!add_outer(locality, part->aggregates.items[i], level, &part->outer))
            return false;
    sort_items(locality->run->arena, part->outer.items, part->outer.count, sizeof(Variable *),
               by_level);
    return true;
}

bool part_is_closed(const Locality *locality, const Part *part) {
    for (size_t i = 0; i < part->outer.count; i++)
        if (part_is_parameter(locality, part->outer.items[i]))
            return false;
    return true;
}

bool part_reads_levels(Run *run, const Term *term, uint32_t first, uint32_t end) {
    run_step(run);
    const Variable *variable = variable_read_by(term);
    bool reads = variable && variable->level >= first && variable->level < end;
    for (size_t i = 0; i < term->operands.count && !reads; i++)
        reads = part_reads_levels(run, term_operand(term, i), first, end);
    return reads;
}

/* A whole number from 1 on, and small enough to add two of; 0 for any other term. */
static size_t position_of(const Term *term) {
    bool fits = term_is_literal(term, XS_INTEGER) && !term->literal.one.is_wide &&
                term->literal.one.integer > 0 && term->literal.one.integer <= INT32_MAX;
    return fits ? (size_t)term->literal.one.integer : 0;
}

static bool window_of_predicate(const Term *predicate, Window *window) {
    size_t position = position_of(predicate);
    if (position) {
        *window = (Window){position - 1, position};
        return true;
    }
    if ((predicate->kind != TERM_COMPARE_GENERAL && predicate->kind != TERM_COMPARE_VALUES) ||
        term_operand(predicate, 0)->kind != TERM_POSITION)
        return false;
    Comparison comparison = (Comparison)predicate->detail;
    position = position_of(term_last(predicate));
    if (!position || comparison_holds(comparison, 1, 0))
        return false;
    *window = (Window){comparison == COMPARE_EQUAL ? position - 1 : 0,
                       position - !comparison_holds(comparison, 0, 0)};
    return true;
}

bool part_window_of(const Term *term, Window *window) {
    if (term->kind == TERM_FILTER)
        return term->detail == COUNT_FORWARDS && window_of_predicate(term_last(term), window);
    if (builtin_is_called(term, "head")) {
        *window = (Window){0, 1};
        return true;
    }
    if (!builtin_is_called(term, "subsequence") || term->operands.count != 3)
        return false;
    size_t first = position_of(term_operand(term, 1));
    size_t length = position_of(term_last(term));
    if (first && length)
        *window = (Window){first - 1, first - 1 + length};
    return first && length;
}

Term *part_term(Run *run, TermKind kind, const Term *model, Term *first, Term *second) {
    assert(model);
    Term *term = first ? term_of(run->arena, kind, model->at, first, second)
                       : term_new(run->arena, kind, model->at);
    term->level = model->level;
    term->scope = model->scope;
    return term;
}

Term *part_literal(Run *run, const Term *model, Sequence value) {
    Term *literal = part_term(run, TERM_LITERAL, model, NULL, NULL);
    literal->literal = value;
    return literal;
}

Term *part_read(Run *run, const Term *model, Variable *variable) {
    Term *read = part_term(run, TERM_VARIABLE, model, NULL, NULL);
    read->variable = variable;
    read->level = MAX(read->level, variable->level + 1);
    return read;
}

Term *part_call_standard(Run *run, const char *name, Term *argument) {
    Term *call = part_term(run, TERM_BUILTIN, argument, argument, NULL);
    call->function = builtin_standard(run, name, 1);
    return call;
}

Term *part_member(Run *run, const Term *model, Variable *array, size_t offset) {
    return part_term(run, TERM_LOOKUP, model, part_read(run, model, array),
                     part_literal(run, model, sequence_of_integer((int64_t)offset + 1)));
}

Term *part_as_many(Run *run, Term *number) {
    return part_term(run, TERM_RANGE, number, part_literal(run, number, sequence_of_integer(1)),
                     number);
}

Term *part_call_hidden(Run *run, const Builtin *list, const Term *model, Terms arguments) {
    const BuiltinFamily hidden[] = {{TRODDEN_NAMESPACE, list}, {0}};
    const BuiltinFamily *library = run->program->library;
    Term *call = part_term(run, TERM_BUILTIN, model, NULL, NULL);
    for (size_t i = 0; i < arguments.count; i++)
        term_add(run->arena, call, arguments.items[i]);
    run->program->library = hidden;
    call->function =
        builtin_find(run, (QName){TEXT(TRODDEN_NAMESPACE), TEXT("trodden"), text_of(list->name)},
                     arguments.count);
    run->program->library = library;
    assert(call->function);
    return call;
}

Variable *part_variable(Run *run, uint32_t level) {
    Variable *variable = ARENA_NEW(run->arena, Variable);
    *variable = (Variable){.name = {TEXT(""), TEXT(""), TEXT("shard")},
                           .slot = run->program->body->frame_size++,
                           .level = level};
    return variable;
}

static void count_uses(Run *run, const Term *term, bool clears) {
    run_step(run);
    Variable *variable = variable_read_by(term);
    if (variable && clears)
        variable->uses = variable->counts = 0;
    else if (variable)
        variable->uses++;
    for (size_t i = 0; i < term->operands.count; i++)
        count_uses(run, term_operand(term, i), clears);
    if (!clears && builtin_is_called(term, "count") && term_operand(term, 0)->kind == TERM_VARIABLE)
        term_operand(term, 0)->variable->counts++;
}

void part_recount(Run *run, Term *term) {
    count_uses(run, term, true);
    count_uses(run, term, false);
}
