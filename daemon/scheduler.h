/* The daemon's background work, a thread each so that none holds up another: storing the query log,
 * tuning on schedule, and maintenance. */
#pragma once

#include "daemon/api.h"

typedef struct Scheduler Scheduler;

/* NULL without resources. */
Scheduler *scheduler_start(Api *api, const Schedule *schedule);

void scheduler_set(Scheduler *scheduler, const Schedule *schedule);

/* Waits for the work in hand; engine_stop cuts that short. */
void scheduler_stop(Scheduler *scheduler);
