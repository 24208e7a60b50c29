/* `group by`, which needs all its tuples before it can pass a group on. */
#pragma once

#include "xquery/run/vectors.h"

typedef struct Grouper Grouper;

Grouper *grouper_create(Run *run, const Term *clause);

/* Adds the tuple whose variables are bound, or else the table that it holds. */
void grouper_add(Run *run, Grouper *grouper);

/* Adds all the tuples that there will be. If it returns false, it has added none. */
bool grouper_add_batch(Grouper *grouper, const Tuples *batch);

size_t grouper_count(const Grouper *grouper);

/* One item or NO_VALUE for each group, every `stride` items. */
typedef struct {
    const Item *items;
    size_t stride;
} GroupValues;

/* What a term after the clause gives in each group. False unless that is at hand without
 * evaluating it, as a key is, or a total that a batch has worked out. */
bool grouper_values(const Grouper *grouper, const Term *term, GroupValues *values);

/* In the order in which the groups first appeared. */
bool grouper_emit(Run *run, Grouper *grouper, TupleTaker *take, void *context);
