/* Filters: `items[predicate]`, and what a `where` has become. */
#pragma once

#include "xquery/run/evaluate.h"

/* May give a selection. */
Sequence filter_evaluate(Run *run, const Term *filter);

bool filter_stream(Run *run, const Term *filter, Consumer *consumer);

/* Returns false if the items have to be streamed to be counted. */
bool filter_count(Run *run, const Term *filter, size_t *count);
