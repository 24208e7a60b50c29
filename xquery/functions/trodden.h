/* What the miner needs of our own functions. */
#pragma once

#include "query/algebra/expression.h"
#include "xquery/types/run.h"

/* The second argument of trodden:path(), compiled. */
const Expression *trodden_regular_path(Run *run, Text text);
