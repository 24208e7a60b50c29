/* What an index made of extents finds for a question, before any data node is touched. */
#pragma once

#include "index/access_path.h"

typedef VECTOR(const Extent *) ExtentList;

typedef struct {
    const Automaton *automaton; /* to run; for given origins, one that starts anywhere */
    ExtentList certain;
    ExtentList doubtful; /* their nodes need validation */
    size_t visited;      /* index nodes */
} Match;

Match *match_begin(Walk *walk, const Question *question);

void match_add(Walk *walk, Match *match, const Extent *extent, bool certain);

/* What it costs to validate `count` nodes like those of the extents, or some cost above `to_beat`.
 */
double match_cost_of_validating(Walk *walk, const Automaton *automaton, const ExtentList *extents,
                                size_t count, double to_beat);

/* Fills the estimate, whose work is the match. Always true. */
bool match_estimate(const Match *match, Walk *walk, const Question *question, Estimate *estimate);

/* How many nodes its extents have, the doubtful ones included. */
size_t match_count(const Match *match);
/* Its nodes in the range, validated where they are doubtful. */
NodeParts match_nodes(const Match *match, Walk *walk, NodeRange range);
/* An access path's `answer` after match_estimate. */
NodeParts match_answer(const void *state, Walk *walk, const Question *question,
                       const Estimate *estimate);
