/* The steward: the thread that keeps a node in its cluster.
 *
 * Each round it writes the node's heartbeat, reads the roster, and wakes the replicas that are
 * behind or have shards to move. Between rounds it listens for commits. A notification only makes
 * things prompt; one that is lost is made up for by the next round. */
#pragma once

#include "cluster/node.h"

/* Fails if another daemon is running under this node's name. */
void steward_check_name(Cluster *cluster, Session *session);

/* The thread's body, which ends when the cluster closes. */
void *steward_run(void *cluster);
