/* Works out which paths a query can touch, from its text alone. */
#pragma once

#include "graph/projection.h"
#include "xquery/syntax/program.h"

/* `program` is parsed and not yet bound. NULL unless it only ever goes down from the root. */
const Projection *projection_of_program(Run *run, const Program *program);
