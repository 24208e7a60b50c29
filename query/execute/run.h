/* Runs a compiled query. */
#pragma once

#include "query/algebra/query.h"
#include "query/execute/executor.h"

typedef struct {
    Value value;  /* for nodes, those of the page, in the order to show them */
    size_t count; /* of all the nodes; 1 for another value */

} QueryResult;

QueryResult run_query(Executor *executor, const Query *query);
