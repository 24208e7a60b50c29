/* Answers a query on a sharded collection, exactly as a single daemon would.
 *
 * There are three ways, and the first that fits is taken.
 *
 * 1. Rows. The shards write the items of the answer, and the coordinator merges them.
 * 2. Parts. The shards count, aggregate or group, and the coordinator computes the rest.
 * 3. Gathering (see gather.h). It also takes over when one of the others meets an error in the
 * data, since a single daemon may never have reached that error, or may have met another first. */
#pragma once

#include "engine/answer.h"
#include "scatter/shards.h"

/* As answer_query. Nothing is written, announced or warned of before the first bytes drain. */
void scatter_query(const Shards *shards, Task *task, QueryCall *call, Buffer *out);

/* These give a snapshot with the labels of the whole collection and some of its documents: none,
 * the one of that name if it exists, those that an XPath needs, and all. They set the task's
 * limits. */
const Snapshot *scatter_gather_labels(const Shards *shards, Task *task);
const Snapshot *scatter_gather_named(const Shards *shards, Task *task, Text name);
const Snapshot *scatter_gather_selected(const Shards *shards, Task *task, const char *xpath);
const Snapshot *scatter_gather_all(const Shards *shards, Task *task);
