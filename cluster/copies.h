/* A node's copies: finding them in its store, changing them, and reading them as of a version. */
#pragma once

#include "cluster/node.h"

/* Gives the cluster a replica for each collection that the store has. A copy that is damaged, or
 * that does not fit the others, is dropped, since it can be had again. */
void copies_open(Cluster *cluster, Task *task);

/* Its id is 0 for a collection that is no copy. */
Position copies_read_position(const Collection *collection, Task *task);

/* Frees the replicas. Their copies stay in the store. */
void copies_close(Cluster *cluster);

/* With the lock: the replica of that name, which is made if need be. NULL without memory. */
Replica *copies_replica(Cluster *cluster, Text name);

/* With the lock: NULL if there is none. */
Replica *copies_find_replica(Cluster *cluster, Text name);

/* A new, empty copy, which is dropped when the task ends unless its `collection` has been taken. */
Copy *copies_create(Replica *replica, Task *task, int shard, const Head *head);

/* Applies the steps that changes_read has given. */
void copies_catch_up(Cluster *cluster, Task *task, Copy *copy, const CatchUp *catch_up,
                     const Head *head);

/* Takes a copy out of its replica, and deletes it. Without the lock. */
void copies_drop(Cluster *cluster, Copy *copy);

/* Drops all the replica's copies, and makes room for those of that collection, whose id may be 0.
 */
void copies_start_over(Replica *replica, Task *task, const Head *head);

/* With the lock: the copy's state as of a version that it has reached, with a reference for the
 * caller; NULL if that is no longer kept. */
Snapshot *copies_snapshot_at(const Copy *copy, uint64_t version);

/* With the lock: keeps the snapshot for that version, for so long. Without memory it does not. */
void copies_pin(Copy *copy, Snapshot *snapshot, uint64_t until, Micros duration);

/* With the lock. */
void copies_expire_pins(Replica *replica);

/* A use of a copy, which ends with the task. */
typedef struct {
    Engine *engine;
    Collection *collection; /* each may be NULL */
    Snapshot *snapshot;
} Loan;

Loan *copies_begin_loan(Cluster *cluster, Task *task);

/* With the lock. Takes over the reference to `snapshot`. */
void copies_lend(const Copy *copy, Snapshot *snapshot, Loan *loan);
