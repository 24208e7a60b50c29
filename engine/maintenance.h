/* The upkeep of a collection: opening it from the store, compacting it, and checking it. */
#pragma once

#include "engine/collection.h"

/* Fills a new Collection from the store. If its data cannot be read, `damage` says why. An index
 * or a log that cannot be read is left out. */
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
