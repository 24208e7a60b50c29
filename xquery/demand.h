/* Reads off a rewritten program what it would ask of indexes, without running it. */
#pragma once

#include "query/plan/demand.h"
#include "xquery/syntax/program.h"

/* `start` is what is known of the focus at the top. */
void demand_of_program(Run *run, const DemandReader *reader, const Selection *start,
                       const Routines *columns);
