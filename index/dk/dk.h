/* The D(k) index: a summary in which each label has the local similarity that the workload needs.
 *
 * An index node with local similarity k promises that each label path of at most k edges that
 * leads to it in the index leads to every node of its extent in the data. A match that short needs
 * no validation. Along each edge, k(parent) >= k(child) - 1. */
#pragma once

#include "index/summary/summary.h"

/* Longer than paths that people write. Each level costs a round of refinement. */
enum { DK_MOST_SIMILARITY = 16 };

extern const AccessPath dk_path;

typedef struct {
    PairList requirements; /* label -> k, sorted */
    uint32_t least;        /* required of every label, which gives A(k) */
} DkPlan;

typedef struct {
    Summary summary;
    Dictionary classes;   /* names the index nodes; see refinement.h */
    PairSet requirements; /* label -> k, as mined */
    PairSet broadcast;    /* label -> k, with what children require of their parents */
    uint32_t least;
    bool worn; /* writes have lowered some local similarity */
} Dk;

/* The requirement of a label in one of those sets. */
uint32_t dk_requirement(const PairSet *requirements, Label label);
