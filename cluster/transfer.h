/* Moves collections between a store and a cluster's database. No node needs to be running. */
#pragma once

#include "cluster/definitions.h"
#include "engine/engine.h"

/* It ends with the task. With `may_create`, a database without trodden's tables gets them. */
Postgres *transfer_connect(Task *task, const char *database, bool may_create);

/* Whether a collection of a store has all its documents there, as one of a node's may not. */
bool transfer_is_whole(const Collection *collection, Task *task);

/* Both copy a collection whole or not at all, with its order, versions, links, settings and DTDs,
 * and fail if one of that name is there already. They return its head. */
Head transfer_import(Postgres *postgres, Task *task, Collection *collection, Layout layout);
Head transfer_export(Postgres *postgres, Task *task, Engine *engine, Text name);
