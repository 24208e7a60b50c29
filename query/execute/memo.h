/* Memos: values that a loop over nodes would otherwise work out again and again.
 *
 * A memo is kept under its expression and the one node that its value depends on, and lasts as long
 * as the query. */
#pragma once

#include "query/execute/executor.h"

typedef struct Memo {
    Value value;
    const Expression *tested_by; /* for a hub's: the comparison that `test` is for */
    const ValueTest *test;       /* its nodes' values, prepared for memo_compare; NULL until then */
} Memo;

/* NULL if there is none. `part` is the expression, or the step that the rest of a path starts at.
 */
Memo *memo_find(Executor *executor, const void *part, NodeId key);

/* Copies the value. */
Memo *memo_keep(Executor *executor, const void *part, NodeId key, Value value);

/* value_compare, with the memo's value on the right. Its nodes are read only once. */
bool memo_compare(Executor *executor, Value left, Comparison comparison, Memo *right);
