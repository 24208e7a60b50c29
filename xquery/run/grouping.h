/* `group by`, which needs all its tuples before it can pass a group on. */
#pragma once

#include "xquery/run/vectors.h"

typedef struct Grouper Grouper;

Grouper *grouper_create(Run *run, const Term *clause);

/* Adds the tuple whose variables are bound. */
void grouper_add(Run *run, Grouper *grouper);

/* Adds all the tuples that there will be. If it returns false, it has added none. */
bool grouper_add_batch(Grouper *grouper, const Tuples *batch);

/* In the order in which the groups first appeared. */
bool grouper_emit(Run *run, Grouper *grouper, TupleTaker *take, void *context);
