/* XPath's conversions and comparisons. */
#pragma once

#include "query/execute/executor.h"

bool value_boolean(Value value);
double value_number(Executor *executor, Value value);

/* Lives as long as the walk's arena. */
Text value_string(Executor *executor, Value value);

bool value_compare(Executor *executor, Value left, Comparison comparison, Value right);

/* The test that a node passes just if `node comparison other` holds. `other` is no boolean. */
ValueTest value_as_test(Executor *executor, Comparison comparison, Value other);

/* The same, in `arena`, for nodes and for values of the given type, which is no boolean. Numbers
 * cannot be tested so for being unequal. */
ValueTest value_test_of_nodes(Executor *executor, Arena *arena, ValueType type,
                              Comparison comparison, NodeSet nodes);

bool value_passes(Executor *executor, Value value, const ValueTest *test);
