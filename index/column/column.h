/* A learned column: values that the workload computes with, decoded and laid side by side.
 *
 * Reading a value from its text block costs some 70 ns, and a column's code 1 ns. Each distinct
 * value is kept once, with its number, so a test or a function is applied once for each of those.
 * The entries are in the order of their owners, and a new document's are appended. Those of dead
 * nodes are never asked for, and go when the column is next read from its image. */
#pragma once

#include "index/column/cells.h"
#include "index/index_set.h"

extern const AccessPath column_path;

typedef struct {
    ColumnPlan plan;
    COLUMN(NodeId) owners; /* ascending; an owner is here once for each of its values */
    COLUMN(uint32_t) codes;
    Dictionary values; /* see Cells */
    COLUMN(double) numbers;
    unsigned types;   /* a bit for each CellType that it has ever had */
    bool has_several; /* some owner has more than one value */
    bool is_nested;   /* some owner lies within another, so the entries are not in document order */
} Column;

static inline Cells column_cells(const Column *column) {
    return (Cells){column->values.bytes.items, column->values.ends.items, column->numbers.items,
                   dictionary_count(&column->values)};
}

/* NULL unless the set has such a column, and that has all its values. */
const Index *column_find(const IndexSet *indexes, const ColumnPlan *plan);

/* Takes the value of a key at one owner, as a cell's type and text. */
typedef void KeyTaker(void *context, NodeId owner, CellType type, Text value);

/* Evaluates the plan's key at each of the owners. Indexes lie below the languages, so this one
 * function is defined above them, in engine/keys.c. */
void column_evaluate_key(Task *task, const Graph *graph, const ColumnPlan *plan, NodeSet owners,
                         KeyTaker *take, void *context);
