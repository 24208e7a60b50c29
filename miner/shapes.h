/* The workload as counts of shapes: a window over the latest queries. For one thread at a time.
 *
 * Its memory is bounded by the window: a shape goes when its last query leaves. */
#pragma once

#include "base/json.h"

typedef struct Shapes Shapes;

typedef struct {
    Micros at;
    Micros took;
    uint64_t count;
    uint8_t language;
    bool planned; /* it did not insist on an access path */
    Text shape;
    Text request; /* as JSON */
} LogEntry;

typedef struct {
    Text text;
    Text request; /* of the first query that had the shape */
    uint8_t language;
    uint64_t count; /* in the workload */
    uint64_t timed; /* planned queries, ever */
    Micros median;  /* of the latest of those */
    Micros mean;
    Micros slowest;
} ShapeCount;

typedef VECTOR(ShapeCount) ShapeCounts;

/* NULL without memory. */
Shapes *shapes_create(void);
void shapes_destroy(Shapes *shapes);

/* Without memory, the entry is left out. */
void shapes_add(Shapes *shapes, const LogEntry *entry, size_t window);

/* The last `window` queries, or all since the last round if those are more; commonest first. */
ShapeCounts shapes_count(Shapes *shapes, Arena *arena, size_t window);

void shapes_end_round(Shapes *shapes);

/* Adds `timeline`: the queries and their geometric mean time, for the latest seconds with any. */
void shapes_write_timeline(const Shapes *shapes, Json *json);
