/* Mines the label paths that APEX is to require: every subpath of the workload's paths whose
 * support, counted once per query, reaches the minimum. So they are closed under subpaths. */
#pragma once

#include "index/apex/apex.h"

/* A hash tree like APEX's own, of all the subpaths. */
typedef struct {
    VECTOR(ApexKey) keys;
    VECTOR(uint64_t) counts; /* for each key, the queries that have its path */
} SubpathCounts;

SubpathCounts apex_count_subpaths(Arena *arena, const Workload *workload);

/* Whether one of a demand's paths will be required as a whole, and so be one look-up. */
bool apex_serves(const Workload *workload, const Demand *demand, const Automaton *path);

void apex_propose(const void *current, const TuningInput *input, ProposalList *proposals);
