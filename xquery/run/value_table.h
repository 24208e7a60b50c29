/* A table of atomic values, each with the position of the item that it came from.
 *
 * It finds those that compare with a given value as XQuery's `=` or `<` would. The hash table or
 * the sorted order that this needs is made by the first search. */
#pragma once

#include "index/value/value_test.h"
#include "xquery/types/run.h"

typedef struct ValueTable ValueTable;
typedef VECTOR(uint32_t) Positions;

/* It lasts as long as what was `born` then. */
ValueTable *value_table_create(Run *run, Tick born);

/* Positions must ascend. Returns false if the values cannot all be put into one order. */
bool value_table_add(Run *run, ValueTable *table, const Sequence *values, uint32_t position);

/* Whether no position has more than one value. */
bool value_table_is_single(const ValueTable *table);

/* A search, and what it has found. */
typedef struct {
    Comparison comparison; /* with the table's value on the left */
    bool is_general;       /* an untyped value is cast to the other's type, as by `=` */
    bool lists;            /* the positions are wanted, and not just their count */
    bool stops_at_first;
    size_t count;
    Positions positions; /* in no order */
} Probe;

/* Adds to the probe. Returns false if some of the comparisons might be errors. */
bool value_table_find(Run *run, ValueTable *table, Item value, Probe *probe);
