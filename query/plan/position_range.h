/* Recognises the predicates that keep one stretch of positions, such as `3`, `last() - 1` and
 * `position() > 10 and position() <= 20`, so that they need not be tried on every node. */
#pragma once

#include "query/algebra/expression.h"

/* From `first` to `last`, counted from 1; there are none if `last` is less. */
typedef struct {
    size_t first;
    size_t last;
} PositionRange;

/* False if the predicate is not of that kind. */
bool position_range_of(const Expression *predicate, size_t size, PositionRange *range);

/* The same, for one that does not depend on the size. Its `last` may be as large as
 * POSITION_RANGE_END. */
bool position_range_of_any_size(const Expression *predicate, PositionRange *range);

#define POSITION_RANGE_END ((size_t)UINT32_MAX)
