/* Comparisons of atomic values, and of whole sequences. */
#pragma once

#include "index/value/value_test.h"
#include "xquery/types/run.h"

typedef enum {
    ORDER_LESS = -1,
    ORDER_EQUAL,
    ORDER_GREATER,
    ORDER_UNEQUAL,     /* one is NaN, or their type has no order */
    ORDER_INCOMPARABLE /* by their types */
} Order;

/* An untyped value counts as a string. With `ordering`, types without an order are incomparable. */
Order atomic_order(Run *run, Item a, Item b, Collation collation, bool ordering);

static inline bool atomic_equal(Run *run, Item a, Item b, Collation collation) {
    return atomic_order(run, a, b, collation, false) == ORDER_EQUAL;
}

/* As for distinct-values and grouping: equal, or both NaN. */
static inline bool atomic_same(Run *run, Item a, Item b, Collation collation) {
    return atomic_equal(run, a, b, collation) || (item_is_nan(a) && item_is_nan(b));
}

/* Values that are the same have the same hash. */
uint64_t atomic_hash(Run *run, Item item, Collation collation);

_Noreturn void compare_fail(Run *run, const char *code, Item a, Item b);

/* `eq`, `lt` and the like. */
bool compare_values(Run *run, Item a, Comparison comparison, Item b);

/* The type that `=`, `<` and the like cast an untyped value to, to compare it with that type. */
ItemType compare_target(ItemType other);

/* `=`, `<` and the like, on atomized sequences. `scope` resolves an untyped xs:QName. */
bool compare_general(Run *run, const Sequence *left, Comparison comparison, const Sequence *right,
                     const Binding *scope);

bool deep_equal(Run *run, const Sequence *left, const Sequence *right, Collation collation);
