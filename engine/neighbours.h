/* All collections share one memory budget, so a tuning weighs its own indexes against those of
 * the other collections, its neighbours. In both functions `all` may include `collection`. */
#pragma once

#include "engine/collection.h"

/* The neighbours' learned indexes, each with its worth. They are valid until the task ends. */
ForeignIndexes neighbours_indexes(Collection *collection, Collections all, Task *task);
/* Removes from the neighbours the indexes that the advice drops. */
void neighbours_evict(const Collection *collection, Collections all, Task *task,
                      const Advice *advice);
