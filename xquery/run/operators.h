/* Operators on values: arithmetic, comparisons, casts, and maps and arrays. */
#pragma once

#include "xquery/run/evaluate.h"

Sequence operators_evaluate(Run *run, const Term *term);

/* `=`, `<` and the like. */
bool operators_compare(Run *run, const Term *term);
