/* Answers a value test from a value index. */
#pragma once

#include "index/value/value.h"

bool value_estimate(const void *state, Walk *walk, const Question *question, Estimate *estimate);
NodeParts value_answer(const void *state, Walk *walk, const Question *question,
                       const Estimate *estimate);
