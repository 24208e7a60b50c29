/* Finds the label paths of the partition index that a query matches. */
#pragma once

#include "index/partition/partition.h"

bool partition_estimate(const void *state, Walk *walk, const Question *question,
                        Estimate *estimate);
