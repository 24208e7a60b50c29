/* Mines the local similarity that each label needs: the edges of the longest bounded path of the
 * workload that ends in it. A path from the root counts the root as a label. */
#pragma once

#include "index/dk/dk.h"

void dk_propose(const void *current, const TuningInput *input, ProposalList *proposals);
