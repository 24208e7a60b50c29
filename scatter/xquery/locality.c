#include "scatter/xquery/locality.h"

#include "xquery/compile/analysis.h"
#include "xquery/compile/builtin.h"

static unsigned traits_of(const Locality *locality, const void *term_or_variable) {
    return (unsigned)map_get(&locality->traits, (uintptr_t)term_or_variable);
}

static void set_traits(Locality *locality, const void *term_or_variable, unsigned traits) {
    *map_at(&locality->traits, (uintptr_t)term_or_variable) = traits;
}

static bool touches(const Locality *locality, const Term *term) {
    return locality_has(locality, term, TRAIT_TOUCHES);
}

static bool is_about_documents(const Closure *function) {
    static const char *const NAMES[] = {"collection", "uri-collection", "doc", "doc-available",
                                        "function-lookup"};
    for (size_t i = 0; function->builtin && i < COUNT_OF(NAMES); i++)
        if (strcmp(function->builtin->name, NAMES[i]) == 0)
            return true;
    return false;
}

/* The function that the term calls or names, if it is one that Closure describes. */
static const Closure *function_of(const Term *term) {
    if (term->kind == TERM_BUILTIN || term->kind == TERM_FUNCTION_NAME)
        return term->function;
    return term_is_literal(term, ITEM_FUNCTION) ? term->literal.one.closure : NULL;
}

bool locality_reads_any(const Locality *locality, const Term *term) {
    const Closure *function = function_of(term);
    bool sees_focus = function || term->kind == TERM_POSITION || term->kind == TERM_LAST;
    return (function && is_about_documents(function)) ||
           (sees_focus && term->variable == locality->run->program->focus);
}

bool locality_gives_no_nodes(const Term *term) {
    while (term->kind == TERM_SEQUENCE && term->operands.count == 1)
        term = term_operand(term, 0);
    return (term->kind >= TERM_RANGE && term->kind <= TERM_OR) || term->kind == TERM_CAST ||
           term_builds_container(term) || term->kind == TERM_LITERAL ||
           (term->kind == TERM_BUILTIN && term->function->signature.result &&
            term->function->signature.result->kind == TEST_ATOMIC);
}

bool locality_goes_item_by_item(const Locality *locality, const Term *term) {
    if (term->kind == TERM_STEP)
        return true;
    if (term->kind != TERM_PATH && term->kind != TERM_MAP_EACH && term->kind != TERM_FILTER)
        return false;
    const Term *each = term_operand(term, 1);
    if (touches(locality, each) || term->variable->is_placed || term->variable->is_sized)
        return false;
    if (term->kind == TERM_FILTER)
        return term_is_never_numeric(locality_unwrap(term_operand(term, 1)));
    return term->kind == TERM_MAP_EACH || locality_has(locality, each, TRAIT_STORED) ||
           locality_gives_no_nodes(each) || each->kind == TERM_CONSTRUCT;
}

size_t locality_end_of_loop(const Locality *locality, const Term *flwor) {
    size_t end = 1;
    while (end + 1 < flwor->operands.count && term_operand(flwor, end)->kind <= CLAUSE_WHERE &&
           !touches(locality, term_operand(flwor, end)))
        end++;
    return end;
}

static unsigned visit(Locality *locality, Term *term);

/* The traits that follow from those of a first operand whose nodes are taken one by one. */
static unsigned derive(unsigned first, bool goes_item_by_item, bool is_stored) {
    return ((first & TRAITS_OF_NODES) == TRAITS_OF_NODES && goes_item_by_item ? TRAIT_SPREAD : 0) |
           (is_stored ? TRAIT_STORED : 0);
}

static bool drives(const Locality *locality, const Term *clause) {
    return clause->kind == CLAUSE_FOR && !clause->detail && !clause->variables.count &&
           locality_has(locality, term_operand(clause, 0), TRAITS_OF_NODES);
}

/* `let` may always go outside. Another clause may if no later one looks at several tuples. */
static size_t find_clause_to_nest(const Locality *locality, const Term *flwor) {
    size_t clauses = flwor->operands.count - 1;
    size_t at = 0;
    bool follows_lets = true;
    for (; at < clauses && !drives(locality, term_operand(flwor, at)); at++)
        follows_lets &= term_operand(flwor, at)->kind == CLAUSE_LET;
    for (size_t i = at; i < clauses && !follows_lets; i++)
        if (term_operand(flwor, i)->kind > CLAUSE_WHERE)
            return 0;
    return at < clauses ? at : 0;
}

static unsigned traits_of_flwor(Locality *locality, Term *flwor) {
    Arena *arena = locality->run->arena;
    size_t at = find_clause_to_nest(locality, flwor);
    if (at) {
        Term *inner = term_new(arena, TERM_FLWOR, term_operand(flwor, at)->at);
        inner->level = term_operand(flwor, at)->level;
        inner->scope = flwor->scope;
        for (size_t i = at; i < flwor->operands.count; i++)
            term_add(arena, inner, term_operand(flwor, i));
        flwor->operands.count = at;
        term_add(arena, flwor, inner);
        set_traits(locality, inner, TRAIT_TOUCHES | traits_of_flwor(locality, inner));
    }
    unsigned traits = traits_of(locality, term_last(flwor)) & TRAIT_STORED;
    if (!drives(locality, term_operand(flwor, 0)))
        return traits;
    size_t end = locality_end_of_loop(locality, flwor);
    const Term *next = term_operand(flwor, end);
    if (touches(locality, next))
        return traits;
    if (next->kind == CLAUSE_ORDER && end + 2 == flwor->operands.count &&
        !touches(locality, term_last(flwor)))
        return traits | TRAIT_SORTED;
    return traits | (next == term_last(flwor)     ? TRAIT_SPREAD
                     : next->kind == CLAUSE_GROUP ? TRAIT_GROUPED
                                                  : 0);
}

static unsigned traits_of_call(Locality *locality, const Term *call, unsigned others) {
    const Term *first = call->operands.count ? term_operand(call, 0) : NULL;
    if (first && builtin_is_called(call, "doc") && term_is_literal(first, XS_STRING)) {
        VECTOR_PUSH(locality->run->arena, &locality->documents, item_text(first->literal.one));
        return TRAITS_OF_NODES;
    }
    if (builtin_is_called(call, "collection") && !(first && touches(locality, first)))
        return TRAITS_OF_NODES;
    if (first && (builtin_is_our(call, "path") || builtin_is_our(call, "targets") ||
                  builtin_is_our(call, "referrers")))
        return derive(traits_of(locality, first), !others, true);
    return 0;
}

/* Apart from TRAIT_TOUCHES. `others` has that trait if an operand but the first does. */
static unsigned traits_by_kind(Locality *locality, Term *term, unsigned others) {
    unsigned first = term->operands.count ? traits_of(locality, term_operand(term, 0)) : 0;
    unsigned last = term->operands.count ? traits_of(locality, term_last(term)) : 0;
    switch (term->kind) {
    case TERM_VARIABLE:
        return traits_of(locality, term->variable);
    case TERM_SEQUENCE:
        return term->operands.count == 1 ? first & TRAITS_OF_NODES : 0;
    case TERM_ROOT:
    case TERM_STEP:
        return derive(first, true, first & TRAIT_STORED);
    case TERM_FILTER:
        return derive(first, locality_goes_item_by_item(locality, term), first & TRAIT_STORED);
    case TERM_PATH:
    case TERM_MAP_EACH:
        return derive(first, locality_goes_item_by_item(locality, term), last & TRAIT_STORED);
    case TERM_UNION:
    case TERM_INTERSECT:
    case TERM_EXCEPT:
        return derive(first & last, true, first & last & TRAIT_STORED);
    case TERM_FLWOR:
        return traits_of_flwor(locality, term);
    case TERM_BUILTIN:
        return traits_of_call(locality, term, others);
    case TERM_ROUTINE:
        return locality->calls_touch ? TRAIT_TOUCHES : 0;
    case TERM_FUNCTION:
        return visit(locality, term->routine->body) & TRAIT_TOUCHES;
    default:
        return 0;
    }
}

/* Gives the variable that the term binds to its first operand, or to each item of that, its traits.
 */
static void bind_first(Locality *locality, const Term *term, unsigned value) {
    bool is_alias = term->kind == CLAUSE_LET && !term->variable->type &&
                    (value & TRAITS_OF_NODES) == TRAITS_OF_NODES;
    if (term->kind == CLAUSE_LET)
        term->variable->value = term_operand(term, 0); /* which tuples.h may have replaced */
    if (term->kind == CLAUSE_LET && value & TRAIT_SHIPPED)
        set_traits(locality, term->variable, TRAIT_TOUCHES | TRAIT_SHIPPED);
    else if (term->kind == CLAUSE_LET || term->kind == CLAUSE_FOR || term->kind == TERM_MEMBERS ||
             (term->kind >= TERM_PATH && term->kind <= TERM_FILTER))
        set_traits(locality, term->variable, is_alias ? TRAITS_OF_NODES : value & TRAIT_STORED);
}

static unsigned visit(Locality *locality, Term *term) {
    run_step(locality->run);
    unsigned first = 0;
    unsigned others = 0;
    for (size_t i = 0; i < term->operands.count; i++) {
        unsigned traits = visit(locality, term_operand(term, i));
        *(i ? &others : &first) |= traits & (TRAIT_TOUCHES | TRAIT_SHIPPED);
        if (!i)
            bind_first(locality, term, traits);
    }
    const Closure *function = function_of(term);
    locality->leaves_focus |= function && is_about_documents(function);
    bool reads = locality_reads_any(locality, term) ||
                 (function && function->routine && locality->calls_touch);
    unsigned traits =
        first | others | (reads ? TRAIT_TOUCHES : 0) | traits_by_kind(locality, term, others);
    set_traits(locality, term, traits);
    return traits;
}

void locality_note_shipped(Locality *locality, const Variable *variable, const Term *flwor,
                           size_t first) {
    set_traits(locality, variable, TRAIT_TOUCHES | TRAIT_SHIPPED);
    for (size_t i = first; i < flwor->operands.count; i++)
        visit(locality, term_operand(flwor, i));
}

/* A global is taken to touch the collection until its value has been looked at. */
static void visit_prolog(Locality *locality) {
    const Program *program = locality->run->program;
    for (size_t i = 1; i < program->globals.count; i++)
        set_traits(locality, program->globals.items[i],
                   program->globals.items[i]->initial ? TRAIT_TOUCHES : 0);
    for (size_t i = 1; i < program->globals.count; i++) {
        const Variable *global = program->globals.items[i];
        unsigned value = global->initial ? visit(locality, global->initial->body) : 0;
        bool is_alias =
            !global->is_external && !global->type && (value & TRAITS_OF_NODES) == TRAITS_OF_NODES;
        set_traits(locality, global, value & (is_alias ? TRAITS_OF_NODES : TRAIT_TOUCHES));
    }
    for (size_t i = 0; i < program->functions.count; i++)
        locality->calls_touch |= visit(locality, program->functions.items[i]->body) & TRAIT_TOUCHES;
}

Locality locality_of(XQuery *query) {
    Run *run = xquery_run(query);
    const Variable *focus = run->program->focus;
    const Routines *columns = xquery_columns(query);
    Locality locality = {run, map_in(run->arena), map_in(run->arena),
                         .has_own_focus = focus->initial || focus->type};
    set_traits(&locality, focus, locality.has_own_focus ? TRAIT_TOUCHES : TRAITS_OF_NODES);
    if (focus->initial)
        visit(&locality, focus->initial->body);
    visit_prolog(&locality);
    if (locality.calls_touch)
        visit_prolog(&locality);
    visit(&locality, run->program->body->body);
    for (size_t i = 0; i < columns->count; i++)
        visit(&locality, columns->items[i]->body);
    return locality;
}
