/* Reads the values of many nodes at once: from a learned column, or else from their text. */
#pragma once

#include "query/execute/fetch.h"
#include "query/plan/columns.h"

/* The values that some steps reach from each of some nodes, the rows. */
typedef struct {
    size_t count;
    const uint32_t *codes;
    const uint32_t *rows; /* of each value, ascending; NULL if each row has exactly one */
    Cells cells;
    unsigned types;   /* a bit for each CellType that may be among them */
    bool has_several; /* some row has */
    bool is_nested;   /* the values may not be in document order */
} Gathered;

static inline size_t gathered_row(const Gathered *gathered, size_t at) {
    return gathered->rows ? gathered->rows[at] : at;
}

typedef enum {
    GATHER_LEARNED, /* only from a column */
    GATHER_CODED,   /* from the text too, with one code for equal values */
    GATHER_PLAIN    /* the same, but each value that is read gets a code of its own */
} Gathering;

/* `rows` ascend, and may repeat. Returns false if the steps or the values do not fit a column. */
bool columns_gather(Executor *executor, NodeSet rows, const Step *steps, size_t count,
                    Gathering how, Gathered *gathered);

/* The nodes that have a value in the column which passes the test, or is CELL_UNSURE. */
NodeSet columns_filter(Executor *executor, Selection *from, const Index *index,
                       const ValueTest *test);

/* Whether the steps reach at most one node from each of the nodes. False if that is not cheap to
 * tell. */
bool columns_reach_one(Executor *executor, NodeSet nodes, const Steps *steps);
