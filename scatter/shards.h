/* The shards of a collection, as a query sees them: something that can be asked.
 *
 * Nothing in this folder knows where a shard lies. The cluster carries each request to a node that
 * has the shard, and calls shard_answer there on the snapshot of the version that is being read. */
#pragma once

#include "engine/collection.h"

enum { MOST_SHARDS = 1024 };

/* Part of the cluster's format, since a document stays in the shard that its name gave it. */
static inline uint32_t shards_of_name(Text name, uint32_t count) {
    return (uint32_t)(text_hash(name) % count);
}

typedef struct {
    uint32_t shard;
    Text request;
    Arena *arena; /* for the reply */
    Text reply;
} ShardCall;

typedef struct {
    /* Has the collection's name, settings and query log, and no documents. */
    Collection *home;
    const Snapshot *definitions; /* the home's, as of `version` */
    uint64_t version;
    uint32_t count;

    /* Fills in every reply, or fails the task. Calls with the same `affinity` tend to go to the
     * same replica of a shard. */
    void (*ask)(void *context, Task *task, ShardCall *calls, size_t count, uint64_t affinity);
    void *context;
} Shards;
