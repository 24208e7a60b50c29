/* Recognises the predicates that keep one stretch of positions, such as `3`, `last() - 1` and
 * `position() > 10 and position() <= 20`, so that they need not be tried on every node. */
#pragma once

#include "query/expression.h"

/* From `first` to `last`, counted from 1; there are none if `last` is less. */
typedef struct {
    size_t first;
    size_t last;
} Window;

/* False if the predicate is not of that kind. */
bool window_of(const Expression *predicate, size_t size, Window *window);

/* The same, for one that does not depend on the size. Its `last` may be as large as WINDOW_END. */
bool window_of_any_size(const Expression *predicate, Window *window);

#define WINDOW_END ((size_t)UINT32_MAX)
