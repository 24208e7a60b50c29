/* The functions of XPath and JSONPath. CONTRIBUTING.md says how to add one. */
#pragma once

#include "base/number.h"
#include "query/algebra/function.h"
#include "query/execute/columns.h"
#include "query/execute/nodes.h"

#include <math.h>

extern const FunctionLibrary function_library;

/* Some nodes' values as sum(), min(), max() and avg() read them. */
typedef struct {
    Executor *executor;
    NodeSet nodes;
    bool is_learned;
    Gathered column;
} NodeNumbers;

NodeNumbers library_numbers(Executor *executor, NodeSet nodes);
void library_warn_of_bad_number(Executor *executor, NodeId node);

/* NaN, with a warning, for a value that is no number. */
static inline double library_number_at(const NodeNumbers *numbers, size_t at) {
    NodeId node = numbers->nodes.ids[at];
    double number = numbers->is_learned ? numbers->column.cells.numbers[numbers->column.codes[at]]
                                        : number_parse(node_text(numbers->executor, node));
    if (isnan(number))
        library_warn_of_bad_number(numbers->executor, node);
    return number;
}
