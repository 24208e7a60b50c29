#include "scatter/xquery/groups.h"

#include "scatter/xquery/partials.h"
#include "scatter/xquery/shipper.h"
#include "xquery/run/tuple_table.h"

typedef struct {
    const Locality *locality;
    const Term *flwor;
    const Term *group;
    Terms *calls;
} Search;

static bool is_members(const Term *group, const Term *term) {
    for (size_t i = 0; term->kind == TERM_VARIABLE && i < group->operands.count; i++)
        if (term_operand(group, i)->kind == TERM_MEMBERS &&
            term_operand(group, i)->variable == term->variable)
            return true;
    return false;
}

/* Whether the term's items are those of each document's members, one document after another. */
static bool is_over_members(const Search *search, Term *term) {
    const Locality *locality = search->locality;
    for (term = locality_unwrap(term); !is_members(search->group, term);
         term = locality_unwrap(term_operand(term, 0))) {
        if (!locality_goes_item_by_item(locality, term) ||
            !locality_has(locality, term_operand(term, 0), TRAIT_STORED))
            return false;
        if (term->kind != TERM_STEP &&
            part_reads_levels(locality->run, term_last(term), search->flwor->level, term->level))
            return false;
    }
    return true;
}

static bool find_calls(const Search *search, Term *term) {
    run_step(search->locality->run);
    bool aggregates = partials_can_split(term) && is_over_members(search, term_operand(term, 0));
    if (aggregates)
        VECTOR_PUSH(search->locality->run->arena, search->calls, term);
    for (size_t i = aggregates; i < term->operands.count; i++)
        if (!find_calls(search, term_operand(term, i)))
            return false;
    return !is_members(search->group, term);
}

static Term *copy_of(Run *run, const Term *term, size_t operands) {
    Term *copy = arena_copy(run->arena, term, 1, sizeof *term);
    copy->operands = (Terms){arena_copy(run->arena, term->operands.items, operands, sizeof(Term *)),
                             operands, operands};
    return copy;
}

/* The part's term has the clauses up to `group by`, and no result yet. */
bool groups_make_part(const Locality *locality, const Term *flwor, Part *part, Terms *calls) {
    Run *run = locality->run;
    size_t at = locality_end_of_loop(locality, flwor);
    Search search = {locality, flwor, term_operand(flwor, at), calls};
    for (size_t i = at + 1; i < flwor->operands.count; i++)
        if (!find_calls(&search, term_operand(flwor, i)))
            return false;
    *part = (Part){PART_GROUPS, copy_of(run, flwor, at + 1), .most = SIZE_MAX};
    for (size_t i = 0; i < calls->count; i++)
        VECTOR_PUSH(run->arena, &part->aggregates, copy_of(run, calls->items[i], 1));
    return true;
}

static size_t count_keys(const Term *group) {
    size_t count = 0;
    while (count < group->operands.count && term_operand(group, count)->kind == TERM_KEY)
        count++;
    return count;
}

/* A key or the members, as an operand of `group`. The variables of a group are all bound at once,
 * so a new one can share the level of the first. */
static Variable *add_variable(Run *run, Term *group, TermKind kind, Term *value) {
    Term *operand = part_term(run, kind, group, value, NULL);
    operand->variable = part_variable(run, term_operand(group, 0)->variable->level);
    operand->variable->is_members = kind == TERM_MEMBERS;
    term_add(run->arena, group, operand);
    return operand->variable;
}

void groups_finish(Run *run, Term *flwor, const Part *part, const Terms *calls, Term *table) {
    const Term *original = term_last(part->term);
    size_t keys = count_keys(original);
    Term *loop = part_term(run, CLAUSE_FOR, flwor, table, NULL);
    Term *group = copy_of(run, original, keys);
    loop->variable = part_variable(run, flwor->level);
    loop->variable->is_single = true;
    group->detail = true;
    for (size_t i = 0; i < keys; i++) {
        group->operands.items[i] = copy_of(run, term_operand(original, i), 1);
        group->operands.items[i]->operands.items[0] = part_read(run, group, loop->variable);
    }
    Terms rest = flwor->operands;
    flwor->operands = (Terms){0};
    term_add(run->arena, flwor, loop);
    term_add(run->arena, flwor, group);
    for (size_t i = part->term->operands.count; i < rest.count; i++)
        term_add(run->arena, flwor, rest.items[i]);
    for (size_t i = 0; i < calls->count; i++) {
        Variable *partials =
            add_variable(run, group, TERM_MEMBERS, part_read(run, group, loop->variable));
        partials_finish(run, calls->items[i], part_read(run, calls->items[i], partials));
        for (size_t j = 2; j < flwor->operands.count; j++)
            if (term_operand(flwor, j)->kind == CLAUSE_ORDER)
                VECTOR_PUSH(run->arena, &term_operand(flwor, j)->variables, partials);
    }
}

static void read_group(Run *run, Decoder *in, size_t keys, size_t columns, TupleTable *table) {
    if (table->rows == UINT32_MAX)
        messages_fail_as_not_local(run->task);
    for (size_t i = 0; i < keys; i++) {
        bool has_value = decode_below(in, 2);
        VECTOR_PUSH(run->arena, &table->keys, has_value ? wire_read(run, in) : NO_VALUE);
        if (has_value && !type_is_atomic(table->keys.items[table->keys.count - 1].type))
            decode_fail(in);
    }
    for (TableColumn *column = table->columns; column < table->columns + columns; column++) {
        for (size_t count = decode_below(in, UINT32_MAX); count; count--, task_tick(run->task, 2)) {
            VECTOR_PUSH(run->arena, &column->values, wire_read(run, in));
            VECTOR_PUSH(run->arena, &column->rows, (uint32_t)table->rows);
        }
    }
}

Sequence groups_read(Run *run, const Part *part, Merge *merge) {
    size_t keys = count_keys(term_last(part->term));
    size_t columns = part->aggregates.count;
    TupleTable *table = ARENA_NEW(run->arena, TupleTable);
    table->columns = ARENA_ZEROED(run->arena, TableColumn, columns);
    VECTOR_RESERVE(run->arena, &table->keys, keys * merge_count(merge));
    for (size_t i = 0; i < columns; i++) {
        VECTOR_RESERVE(run->arena, &table->columns[i].values, merge_count(merge));
        VECTOR_RESERVE(run->arena, &table->columns[i].rows, merge_count(merge));
    }
    for (Row row; merge_next(merge, &row);)
        for (Decoder in = {run->task, row.payload}; in.rest.length; table->rows++)
            read_group(run, &in, keys, columns, table);
    return sequence_of(tuple_table_as_item(table));
}

static Sequence document_number(const BuiltinCall *call) {
    return sequence_of_integer(
        graph_document_of(call->run->graph, sequence_at(&call->arguments[0], 0).id)->nodes.first);
}

static const Builtin DOCUMENT_NUMBER[] = {
    {"document-number", "node() -> integer", document_number, 0, 0}, {0}};

void groups_start(Run *run, const Part *part, bool in_order) {
    Term *flwor = part->term;
    const Term *original = term_last(flwor);
    size_t keys = count_keys(original);
    Variable *driver = term_operand(flwor, 0)->variable;
    Term *group = flwor->operands.items[flwor->operands.count - 1] = copy_of(run, original, keys);
    Term *node = part_read(run, group, driver);
    if (in_order)
        add_variable(run, group, TERM_KEY,
                     part_call_hidden(run, DOCUMENT_NUMBER, group, (Terms){&node, 1, 1}));
    for (size_t i = keys; i < original->operands.count; i++)
        term_add(run->arena, group, term_operand(original, i));
    Variable *first = add_variable(run, group, TERM_MEMBERS, part_read(run, group, driver));
    first->is_first = true;

    Term *result = part_term(run, TERM_SEQUENCE, group, NULL, NULL);
    result->level = term_last(original)->variable->level + 1;
    term_add(run->arena, result, part_read(run, result, first));
    for (size_t i = 0; i < keys; i++)
        term_add(run->arena, result, part_read(run, result, term_operand(group, i)->variable));
    for (size_t i = 0; i < part->aggregates.count; i++)
        term_add(run->arena, result, partials_start(run, part->aggregates.items[i], in_order));
    term_add(run->arena, flwor, part_call_hidden(run, shipper_of_groups, result, result->operands));
}
