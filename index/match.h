/* What an index made of extents finds for a question, before any data node is touched. */
#pragma once

#include "index/access_path.h"

typedef VECTOR(const Extent *) ExtentList;

typedef struct {
    const Automaton *automaton; /* to run; for given origins, one that starts anywhere */
    ExtentList certain;
    ExtentList doubtful; /* their nodes need validation */
    size_t overlapping;  /* how many of the extents may share nodes with another */
    size_t visited;      /* index nodes */
} Match;

Match *match_begin(Walk *walk, const Question *question);

void match_add(Walk *walk, Match *match, const Extent *extent, bool certain);

/* Fills the estimate, whose work is the match. Always true. */
bool match_estimate(const Match *match, const Walk *walk, const Question *question,
                    Estimate *estimate);

/* An access path's `answer` after match_estimate. */
NodeParts match_answer(const void *state, Walk *walk, const Question *question,
                       const Estimate *estimate);
