/* XPath's conversions and comparisons. */
#pragma once

#include "query/execute/executor.h"

bool value_boolean(Value value);
double value_number(Executor *executor, Value value);

/* Lives as long as the walk's arena. */
Text value_string(Executor *executor, Value value);

bool value_compare(Executor *executor, Value left, Comparison comparison, Value right);

/* The test that a node passes exactly when `node comparison other` holds. `other` is not a
 * boolean. */
ValueTest value_as_test(Executor *executor, Comparison comparison, Value other);

/* The test that a value of `type` passes exactly when `value comparison nodes` holds. `type` is
 * not boolean, and for numbers the comparison is not !=. */
ValueTest value_test_of_nodes(Executor *executor, Arena *arena, ValueType type,
                              Comparison comparison, NodeSet nodes);

bool value_passes(Executor *executor, Value value, const ValueTest *test);
