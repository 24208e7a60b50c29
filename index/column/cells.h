/* Cells: the values of a column, decoded, with each distinct one given a code. */
#pragma once

#include "graph/text_reader.h"

/* What a node's string value stands for. */
typedef enum {
    CELL_TEXT,    /* XML, or a JSON string */
    CELL_INTEGER, /* a JSON number without a fraction, which a double holds exactly */
    CELL_DOUBLE,
    CELL_LONG, /* a JSON integer that a double may round */
    CELL_BOOLEAN,
    CELL_NULL,
    CELL_UNSURE, /* a key that failed, or that a double rounds. It is tested by evaluating it */
    CELL_OPAQUE, /* a JSON object or array, or a long text. Its value is not kept */
    CELL_TYPES
} CellType;

/* Names and messages are shorter than this. Whole paragraphs would only be a second copy. */
enum { LONGEST_CELL = 1024 };

/* The distinct values of some cells, by their codes. Each text starts with its CellType. */
typedef struct {
    const char *bytes;
    const uint64_t *ends;
    const double *numbers; /* as XPath reads each */
    uint32_t count;
} Cells;

static inline Text cells_typed_text(const Cells *cells, uint32_t code) {
    assert(code < cells->count);
    uint64_t start = code ? cells->ends[code - 1] : 0;
    return (Text){cells->bytes + start, cells->ends[code] - start};
}

static inline CellType cells_type(const Cells *cells, uint32_t code) {
    return (CellType)cells_typed_text(cells, code).bytes[0];
}

static inline Text cells_text(const Cells *cells, uint32_t code) {
    return text_from(cells_typed_text(cells, code), 1);
}

enum { COLUMN_LONGEST_PATH = 6 };

/* Which values a column has: those that some child or attribute steps reach from each node of one
 * label, their owner. Without steps it has the owners' own values. */
typedef struct {
    Label owner;
    uint32_t length;
    Label steps[COLUMN_LONGEST_PATH];

    /* Or else it has the value of this expression at each owner. */
    Text key;
    bool is_xquery;
} ColumnPlan;

bool column_plans_equal(const ColumnPlan *a, const ColumnPlan *b);

/* Adds the nodes that the plan's steps reach from `owner`. Returns how many nodes it looked at. */
size_t column_plan_reach(const ColumnPlan *plan, const Graph *graph, NodeId owner, Arena *arena,
                         NodeList *reached);

/* The node's type and value as one text, which is valid until the next call with that room. */
Text cell_read(const Graph *graph, TextReader *reader, NodeId node, char room[LONGEST_CELL + 1]);
