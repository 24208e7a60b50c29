/* `order by`, which needs all its tuples before it can pass one on. */
#pragma once

#include "xquery/run/vectors.h"

typedef struct Sorter Sorter;

Sorter *sorter_create(Run *run, const Term *clause);

/* Adds the tuple whose variables are bound. */
void sorter_add(Run *run, Sorter *sorter);

/* Adds those of a batch's tuples that may be among the first `wanted`. If it returns false, it has
 * added none. */
bool sorter_add_batch(Sorter *sorter, Tuples *batch, size_t wanted);

/* Only the first `likely` tuples are sorted, unless more turn out to be wanted. */
bool sorter_emit(Run *run, Sorter *sorter, size_t likely, TupleTaker *take, void *context);

/* Compares two tuples by their keys, which are comparable. Negative if `a` comes first. */
int sorter_compare(Run *run, const Term *clause, const Item *a, const Item *b);
