/* What makes a collection from its stored parts: opening it, compacting it, and checking it. */
#pragma once

#include "engine/collection.h"

/* For one that was just created. Data that cannot be read is noted in its `damage`; an index or a
 * log that cannot is left out. */
void maintenance_open(Collection *collection);

/* Numbers the live nodes anew, in memory beside the old, and gives back the disk space of the dead.
 * Writers wait only while it catches up with them. */
void maintenance_compact(Collection *collection, Task *task);

/* Does what is due: deletes unowned blocks, compacts once a third is dead, stores indexes anew that
 * would have much to catch up with, and gives memory back. */
void maintenance_run(Collection *collection, Collections neighbours, Task *task);

/* Deletes the blocks that no snapshot needs any more. */
void maintenance_discard(Collection *collection, Task *task);

/* Adds `ok` and `checks`: the stored data against the graph, and each index against both. */
void maintenance_check(Collection *collection, Json *json);
