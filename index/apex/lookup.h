/* Answers a path from APEX.
 *
 * The automaton is first spelled out as label chains. A chain that is required is one look-up. Any
 * other is answered in the cheaper of two ways. One is the paper's: start from its longest required
 * beginning, and join that with the extents of the longest required parts that follow. The other
 * validates the nodes of its longest required ending. Past a wildcard or a cycle, only validation
 * is left. */
#pragma once

#include "index/apex/apex.h"

bool apex_estimate(const void *state, Walk *walk, const Question *question, Estimate *estimate);
NodeParts apex_answer(const void *state, Walk *walk, const Question *question,
                      const Estimate *estimate);
