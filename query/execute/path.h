/* Location paths, regular paths and JSONPath's segments. */
#pragma once

#include "query/execute/fetch.h"

/* A step with its predicates. `later` more steps follow it in its array. */
Selection path_take_step(Executor *executor, Selection *from, const Step *step, size_t later);

Selection path_follow(Executor *executor, Selection *from, const Steps *steps);

/* `from` is the context's nodes, or the document nodes that the path starts at or below. */
Selection path_run_regular(Executor *executor, Selection *from, const Expression *regular);

/* The nodes in the order and with the repeats that RFC 9535 gives them; so this is no set. */
NodeSet path_list_segments(Executor *executor, Selection *from, const Expression *segments);
