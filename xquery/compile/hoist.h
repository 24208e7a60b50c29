/* Takes what does not vary out of loops.
 *
 * Nothing is moved, since that could raise an error in a branch that is never taken. The term is
 * wrapped in a memo, which evaluates it when it is first reached and again only once a variable
 * that it depends on has changed. */
#pragma once

#include "xquery/compile/analysis.h"

/* Where a pass over a routine's terms is. It is copied on the way into a term. */
typedef struct {
    Run *run;
    Routine *routine;
    const Variable **scope; /* the variable at each level, up to DEEPEST_LEVEL */
    Levels loops;           /* those that a loop binds. A function's parameters count as such */
} Place;

/* Steps into the scope of a variable, which may be NULL. */
void place_enter(Place *place, const Variable *variable, bool is_loop);

/* Steps into the scope of all the variables that a clause or a branch binds. */
void place_enter_all(Place *place, const Term *term);

/* The place of one of a term's operands. Clauses have to be entered one after another. */
Place place_of_operand(Place place, const Term *term, size_t operand);

/* Whether the innermost loop leaves those variables and roots alone. */
bool hoist_is_invariant(const Place *place, Levels uses, Levels roots);

/* Wraps the invariant parts of the term, in place. */
void hoist(Place place, Term *term);
