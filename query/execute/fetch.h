/* Gets the nodes of a selection (see algebra/selection.h), in the way that the planner chooses. */
#pragma once

#include "query/execute/executor.h"

/* These fetch no more than they need, and keep it in the selection. Counting merges no parts. */
NodeSet fetch_nodes(Executor *executor, Selection *selection);
size_t fetch_count(Executor *executor, Selection *selection);
NodeSet fetch_first(Executor *executor, Selection *selection, size_t wanted);

/* Takes a step, without its predicates. The result stays pending if it can. */
Selection fetch_step(Executor *executor, Selection *from, const Step *step);

/* Returns the candidates that are in a whole selection. All of them must pass the last test of its
 * pattern already. */
NodeSet fetch_confirm(Executor *executor, Selection *selection, NodeSet candidates);
