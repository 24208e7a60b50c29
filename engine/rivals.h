/* The indexes of the other collections, as a tuning sees them: all take from one budget. */
#pragma once

#include "engine/collection.h"

/* They last until the task ends. */
Rivals rivals_of(Collection *collection, Task *task);

/* Takes from their collections those that the advice drops. */
void rivals_evict(Collection *collection, Task *task, const Advice *advice);
