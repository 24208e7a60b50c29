/* Stable sorting, by a comparison that may fail the query. */
#pragma once

#include "xquery/types/run.h"

/* Compares the things at two positions. */
typedef int PositionOrder(Run *run, const void *context, size_t a, size_t b);

/* The positions from 0 up to `count`, in order. Only the first `wanted` are sure to be there.
 * O(count log wanted). */
const size_t *sorting_order(Run *run, size_t count, size_t wanted, PositionOrder *compare,
                            const void *context);
