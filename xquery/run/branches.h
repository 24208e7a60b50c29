/* Conditionals, switches and `try`. */
#pragma once

#include "xquery/run/evaluate.h"

/* The branch that an `if`, a `switch` or a `typeswitch` takes. Its variable is bound. */
const Term *branches_choose(Run *run, const Term *term);

Sequence branches_try(Run *run, const Term *term);
