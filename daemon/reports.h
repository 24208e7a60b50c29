/* Reports on a collection whose copies lie on several nodes: its counts, paths, indexes, tunings
 * and checks. Each copy runs the route as a single daemon would, and their answers are merged.
 * Numbers add up, and lists are joined, with `shard` in each entry. */
#pragma once

#include "daemon/api.h"

/* True for a sharded collection, and for a tuning of replicas that each learn their own shapes. */
bool reports_are_needed(Exchange *exchange);

void reports_handle(Exchange *exchange);

/* Writes the answer of `GET` on the exchange's sharded collection. */
void reports_write_collection(Exchange *exchange);

/* The `report` of ClusterOptions, whose context is the Api. */
void reports_answer(void *api, Collection *copy, const Snapshot *snapshot, Text request,
                    Buffer *out);
