/* The workload as the indexes see it: what its queries ask for, and how often. */
#pragma once

#include "index/column/cells.h"
#include "index/paths/automaton.h"
#include "index/value/value_test.h"

/* A value test on the nodes of a pattern, or on their text children. */
typedef struct {
    const Pattern *pattern;
    bool on_text;
    ValueTestType type;
    const char *language; /* of VALUE_WORDS: the one to stem by, or "" */
} ValueDemand;

/* Values that are read for many nodes at once: to be summed, grouped, sorted, joined or exported.
 */
typedef struct {
    const Pattern *rows;
    ColumnPlan plan;
} ColumnDemand;

/* What the queries of one shape ask for. */
typedef struct {
    Text shape;
    uint64_t count; /* of such queries in the workload */
    uint64_t timed; /* such queries that the planner has had a free hand with, ever */
    Micros median;  /* of the latest of those */
    VECTOR(const Automaton *) paths;
    VECTOR(const Pattern *) twigs;
    VECTOR(ValueDemand) values;
    VECTOR(ColumnDemand) columns;
    bool is_cut;       /* it asks for more than was noted */
    bool from_context; /* it has a regular path that starts at given nodes */
} Demand;

typedef struct {
    VECTOR(Demand) demands;
    uint64_t queries;
    double min_support;
} Workload;

static inline double workload_share(const Workload *workload, uint64_t count) {
    return workload->queries ? (double)count / (double)workload->queries : 0;
}

static inline bool workload_is_frequent(const Workload *workload, uint64_t count) {
    return count && workload_share(workload, count) >= workload->min_support;
}
