#include "xquery/compile/hoist.h"

#include "xquery/compile/environment.h"
#include "xquery/compile/shortcuts.h"

void place_enter(Place *place, const Variable *variable, bool is_loop) {
    if (!variable)
        return;
    place->scope[MIN(variable->level, (uint32_t)DEEPEST_LEVEL)] = variable;
    place->loops = levels_below(place->loops, variable->level);
    place->loops |= is_loop ? level_bit(variable->level) : 0;
}

void place_enter_all(Place *place, const Term *term) {
    bool is_loop = term->kind == CLAUSE_FOR || term->kind == CLAUSE_WINDOW;
    if (term->kind != CLAUSE_WINDOW)
        place_enter(place, term->variable, is_loop);
    for (size_t i = 0; i < term->variables.count && term->kind != CLAUSE_ORDER; i++)
        place_enter(place, term->variables.items[i], term->kind == CLAUSE_WINDOW);
    if (term->kind == CLAUSE_WINDOW)
        place_enter(place, term->variable, true);
    for (size_t i = 0; term->kind == CLAUSE_GROUP && i < term->operands.count; i++)
        place_enter(place, term_operand(term, i)->variable, true);
}

Place place_of_operand(Place place, const Term *term, size_t operand) {
    if (term->kind == TERM_CASE || term->kind == TERM_CATCH ||
        (operand && term->kind == CLAUSE_WINDOW))
        place_enter_all(&place, term);
    else if (operand && term->kind == TERM_FILTER)
        place_enter(&place, term->variables.items[operand - 1], true);
    else if (operand && (term->kind == TERM_PATH || term->kind == TERM_MAP_EACH))
        place_enter(&place, term->variable, true);
    return place;
}

/* The levels that a memo has to be anchored on. It can follow the root of one focus besides. */
static Levels anchors_of(Levels uses, Levels roots) {
    return roots && levels_top(roots) < DEEPEST_LEVEL
               ? uses | (roots & ~level_bit((uint32_t)levels_top(roots)))
               : uses | roots;
}

bool hoist_is_invariant(const Place *place, Levels uses, Levels roots) {
    return levels_top(anchors_of(uses, roots)) < levels_top(place->loops);
}

static MemoPlace new_memo(const Place *place, Levels uses, Levels roots) {
    int anchor = levels_top(anchors_of(uses, roots));
    Variable *keeper = ARENA_NEW(place->run->arena, Variable);
    if (anchor == NO_LEVEL)
        environment_add_global(place->run, keeper);
    else
        keeper->slot = place->routine->frame_size++;
    return (MemoPlace){keeper, anchor == NO_LEVEL ? NULL : place->scope[anchor],
                       levels_top(roots) > anchor ? place->scope[levels_top(roots)] : NULL};
}

static bool is_worth_remembering(const Term *term) {
    return term->kind > TERM_ROOT && term->kind != TERM_CASE && term->kind != TERM_CATCH &&
           term->kind != TERM_PLACEHOLDER && !term->constructs &&
           (term->kind <= TERM_FLWOR || term->kind == TERM_STORED_PATH);
}

/* A join's table lasts as long as the filter's items and their keys do. */
static void place_join_table(const Place *place, const Term *filter) {
    Join *join = &filter->shortcuts->join;
    const Term *items = term_operand(filter, 0);
    if (!join->key || items->constructs)
        return;
    Levels uses = items->uses | levels_below(join->key->uses, filter->level);
    Levels roots = items->roots | levels_below(join->key->roots, filter->level);
    if (hoist_is_invariant(place, uses, roots))
        join->table = new_memo(place, uses, roots);
}

void hoist(Place place, Term *term) {
    run_step(place.run);
    if (term->kind == TERM_MEMO)
        return;
    if (is_worth_remembering(term) && hoist_is_invariant(&place, term->uses, term->roots)) {
        Term *inner = arena_copy(place.run->arena, term, 1, sizeof *term);
        term->kind = TERM_MEMO;
        term->operands = (Terms){0};
        term->memo = new_memo(&place, term->uses, term->roots);
        term_add(place.run->arena, term, inner);
        term = inner;
        place.loops &=
            level_bit((uint32_t)(levels_top(anchors_of(term->uses, term->roots)) + 1)) - 1;
    }
    if (term->kind == TERM_FILTER && term->shortcuts)
        place_join_table(&place, term);
    size_t count = term->kind == TERM_STORED_PATH ? 1 : term->operands.count - term->advisory;
    for (size_t i = 0; i < count; i++) {
        Term *operand = term_operand(term, i);
        hoist(place_of_operand(place, term, i), operand);
        if (term->kind == TERM_FLWOR && i + 1 < count)
            place_enter_all(&place, operand);
    }
}
