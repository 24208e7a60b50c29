/* The follower: brings a replica's copies up to date, and takes and gives up shards.
 *
 * A copy never skips a change. One that cannot be applied, for lack of memory or disk, is tried
 * again, and meanwhile the node serves no strong reads of that collection. */
#pragma once

#include "cluster/node.h"

/* With the lock: has the replica follow the database, now or after the run that is under way.
 * Returns the number of a run that will see all that has been committed so far. */
uint64_t follower_wake(Replica *replica);

/* With the lock: whether the roster wants the node to take or give up a shard of the replica. */
bool follower_has_moves(const Replica *replica, const Roster *roster);

/* With the lock: waits a moment for some replica to change. Returns false once the task should
 * stop, or at the deadline. */
bool follower_wait(Cluster *cluster, const Task *task, Micros deadline);
