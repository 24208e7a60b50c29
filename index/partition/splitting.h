/* Chooses the labels whose partitions are split, and the anchors to split them by. */
#pragma once

#include "index/partition/partition.h"

/* Adds up to `most` anchors for the label, each the one that best halves its largest partition. */
void partition_choose_anchors(const PartitionIndex *index, Arena *arena, Label label, size_t most,
                              PartitionPlan *plan);

void partition_propose(const void *current, const TuningInput *input, ProposalList *proposals);
