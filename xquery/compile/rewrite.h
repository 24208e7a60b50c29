/* Rewrites a bound program into one that gives the same answers for less.
 *
 * Steps go down to the path engine (lower.h), `where` becomes a filter of its `for`, filters get
 * shortcuts (shortcuts.h), and what does not vary leaves its loop (hoist.h). A program runs
 * without any of this too, which is what the tests hold it against. */
#pragma once

#include "xquery/compile/hoist.h"

void rewrite_program(Run *run);

void rewrite_column(Run *run, Routine *column);

/* For the files of this pass. They return what is to stand in the term's place. */
Term *rewrite_term(Place place, Term *term);
Term *rewrite_flwor(Place place, Term *flwor);

/* Those of the items that pass a predicate on `variable`, which depends on no position. */
Term *rewrite_add_predicate(const Place *place, Term *items, Variable *variable, Term *predicate,
                            uint32_t level);

/* The same for a predicate that will be tested later in any case. */
Term *rewrite_add_advice(const Place *place, Term *items, Variable *variable, Term *predicate,
                         uint32_t level);
