/* The clauses that need all their tuples before they can pass one on: `order by` and `group by`. */
#pragma once

#include "xquery/run/evaluate.h"

/* Is called with a tuple's variables bound. Returns whether it wants more. */
typedef bool TupleTaker(Run *run, void *context);

typedef struct Sorter Sorter;

Sorter *sorter_create(Run *run, const Term *clause);

/* Adds the tuple whose variables are bound. */
void sorter_add(Run *run, Sorter *sorter);

/* Only the first `likely` tuples are sorted, unless more turn out to be wanted. */
bool sorter_emit(Run *run, Sorter *sorter, size_t likely, TupleTaker *take, void *context);

typedef struct Grouper Grouper;

Grouper *grouper_create(Run *run, const Term *clause);
void grouper_add(Run *run, Grouper *grouper);

/* In the order in which the groups first appeared. */
bool grouper_emit(Run *run, Grouper *grouper, TupleTaker *take, void *context);
