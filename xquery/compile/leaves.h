/* Finds out whether a term needs nothing of some nodes but the values of a few paths from them.
 *
 * `substring($e/at, 1, 7)` has one such leaf, `$e/at`. Two nodes with the same value there give the
 * term the same value, so a batch evaluates it once for each distinct one; see run/batch.h. */
#pragma once

#include "xquery/syntax/program.h"

/* Some child or attribute steps from a variable; there may be none. */
typedef struct {
    const Variable *variable;
    const Step *steps;
    size_t count;
} Leaf;

typedef VECTOR(Leaf) Leaves;

/* Whether the term is a variable, or a stored path from one, that a column could hold. A `let` is
 * looked through if its level is among `levels`. */
bool leaf_of(const Term *term, Levels levels, Leaf *leaf);

/* Adds the distinct leaves of a term whose value is atomized or tested for truth. `levels` are
 * those of the variables that vary. Returns false if it needs more of them than their leaves. */
bool leaves_find(Run *run, const Term *term, Levels levels, Leaves *leaves);

/* The term without the data() and the `let` variables among `levels` around it. */
const Term *leaves_unwrap(const Term *term, Levels levels);

/* Whether it calls sum, avg, min, max or count, with one argument. */
bool leaves_is_total(const Term *call);

/* For a term that has one leaf: a copy with `stand_in` in the leaf's place. NULL unless the term
 * only atomizes the leaf or takes its string value, so that it cannot tell the node from its value.
 */
Term *leaves_replace(Run *run, const Term *term, Levels levels, Term *stand_in);
