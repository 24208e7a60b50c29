/* Calls to shards: choosing a node for each, carrying them there, and answering them.
 *
 * A call goes to this node if it has the shard, and else to a live one that says it does. If that
 * fails, the next is tried. A shard that no node can give is ERROR_UNAVAILABLE. */
#pragma once

#include "cluster/view.h"

#define CALLS_PATH "/v1/cluster/calls"

/* The `ask` of a view's shards, whose context is the view. */
void calls_ask(void *view, Task *task, ShardCall *calls, size_t count, uint64_t affinity);

/* Has every live node that holds a shard, or the whole collection if it has none, give a report
 * (see ClusterOptions), or with `once` only one node for each shard. The replies are in the order
 * of the shards. */
typedef VECTOR(ShardCall) ShardCalls;
ShardCalls calls_report(View *view, Text request, bool once);

/* Answers what another node has sent to CALLS_PATH. */
void calls_serve(Cluster *cluster, Task *task, Text message, Buffer *out);
