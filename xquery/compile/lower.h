/* Hands steps down to the path engine.
 *
 * Steps in a row become one stored path, which the engine can put to its indexes as one question.
 * A predicate goes down with them if it means exactly what it would in XPath 1.0: one about
 * structure, such as `[a and not(b)]`, or a fixed position. Those about values differ between the
 * languages, and get to the indexes as shortcuts; see shortcuts.h. */
#pragma once

#include "xquery/syntax/program.h"

/* These take a term whose operands have been lowered, and return what is to stand in its place. */
Term *lower_step(Run *run, Routine *routine, Term *step);
Term *lower_path(Run *run, Routine *routine, Term *path);

/* For a filter of one predicate. NULL if that cannot go down. */
Term *lower_filter(Run *run, Term *filter);

/* The engine's predicate that holds of a stored node exactly when the term, with that node as the
 * variable, is true. NULL unless the term asks about structure alone. */
const Expression *lower_structure(Run *run, const Term *term, const Variable *variable);
