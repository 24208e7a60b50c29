#include "scatter/xquery/sources.h"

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

Parts sources_find(const Locality *locality, const XQuery *query, Wanted *wanted) {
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
