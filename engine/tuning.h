/* A tuning: mines the log, takes the advisor's word, builds beside the live indexes, stores and
 * publishes. Readers go on throughout, and writers but for the last step. */
#pragma once

#include "engine/collection.h"

typedef enum { TUNE_ON_REQUEST, TUNE_ON_SCHEDULE, TUNE_DRY_RUN } TuningKind;

/* Writes the tuning's record to `out` unless that is NULL. On schedule, a round with nothing new
 * does nothing, and one that changes nothing leaves no record. */
void tuning_run(Collection *collection, Collections neighbours, Task *task, TuningKind kind,
                Buffer *out);

/* Whether a query that insists on `path` should have its untuned form built first. */
bool tuning_lacks(Collection *collection, const Snapshot *snapshot, const AccessPath *path);

/* Builds that form, if it fits the budget. */
void tuning_build_untuned(Collection *collection, Task *task, const AccessPath *path);

/* Adds `tunings`, newest first. */
void tuning_write_history(Collection *collection, Json *json);

/* The id of the last stored record, or 0. */
uint64_t tuning_last_id(Collection *collection, Task *task);
