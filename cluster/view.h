/* A view: a collection as one request sees it on this node. It ends with the request's task. */
#pragma once

#include "cluster/cluster.h"
#include "scatter/shards.h"

/* How recent a view has to be. All zeros asks the database for the head. */
typedef struct {
    bool is_local; /* whatever the node has will do */
    uint64_t id;   /* or, unless this is 0, a head that is known already */
    uint64_t version;
} Freshness;

typedef struct {
    Cluster *cluster;
    Task *task;
    Text name;
    bool is_local;
    uint64_t id;
    Shards shards; /* `count` is 0 unless the collection is sharded; `home` is always set */

    /* Set when a shard could not be had as of the version, but could as of another. */
    bool is_outdated;
    uint64_t other_version;
} View;

/* Waits for the node to have that much, within limits.query_time. Fails if there is no such
 * collection. On an event loop, it fails with ERROR_NEEDS_WORKER in place of any wait. */
View *view_open(Cluster *cluster, Task *task, Text name, Freshness freshness);

/* For a view that `is_outdated`: another, with which the request may be tried again. */
View *view_renew(const View *view);

/* The number of replicas that its shards are meant to have. */
uint32_t view_replicas(const View *view);
