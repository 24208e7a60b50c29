/* Evaluates expressions. Nodes stay a selection for as long as they can. */
#pragma once

#include "query/execute/fetch.h"

typedef struct {
    NodeId node;
    size_t position;
    size_t size;
    Selection *all; /* at the top of a query, all its starting nodes, in place of `node` */
} Focus;

Value evaluate(Executor *executor, const Expression *expression, const Focus *focus);

/* For an expression of TYPE_NODES. */
Selection evaluate_selection(Executor *executor, const Expression *expression, const Focus *focus);

/* The nodes for which a predicate that does not depend on position holds, taken one by one. */
NodeSet evaluate_for_each(Executor *executor, const Expression *predicate, NodeSet nodes);

/* The document nodes that `/` stands for. */
Selection evaluate_roots(Executor *executor, const Focus *focus);
