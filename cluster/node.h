/* This node of the cluster: the state that the files of this folder share.
 *
 * For each collection the node has a *replica*, which consists of *copies*. A copy is a collection
 * of the engine, with its own snapshots, log and indexes. The *home* copy has all the documents or,
 * if the collection is sharded, none; then there is a further copy for each shard that the node
 * holds. */
#pragma once

#include "cluster/changes.h"
#include "cluster/cluster.h"
#include "cluster/peers.h"
#include "cluster/roster.h"

/* A snapshot that is kept for queries that have pinned an earlier version. */
typedef struct Pin {
    Snapshot *snapshot;
    uint64_t until; /* it is the copy's state from its own version up to this one */
    Micros expires;
    struct Pin *next;
} Pin;

typedef struct {
    Collection *collection; /* NULL if the node has no such copy */
    Position position;
    Pin *pins;
} Copy;

/* Work on a replica, of which one run at most is under way. */
typedef struct {
    PoolJob queued;
    struct Replica *replica;
    bool is_running;
    bool is_wanted; /* again */
    uint64_t begun; /* runs */
    uint64_t ended;
    Error fault;     /* of the last run */
    Micros retry_at; /* after a fault that is the node's own */
} Chore;

/* The cluster's lock guards all of it. Only `following` changes or removes a copy. */
typedef struct Replica {
    Cluster *cluster;
    char name[COLLECTION_NAME_SIZE];
    size_t users; /* that wait for it */
    uint64_t id;
    Copy home;
    Copy *shards;
    uint32_t shard_count;
    Chore following;   /* brings the copies up to date */
    Chore filling;     /* makes copies of the shards that fall to this node */
    Micros current_at; /* when it was last known to have all there was; 0 if it never was */
    struct Replica *next;
} Replica;

struct Cluster {
    ClusterOptions options;
    Engine *engine;
    Postgres *postgres;
    HeadFetcher heads;
    Peers *peers;
    Pool *chores;
    _Atomic uint64_t id; /* 0 until the node has first reached the database */
    _Atomic uint64_t next_serial;
    atomic_bool is_closing;
    atomic_size_t forwarded; /* queries that other nodes are answering now */

    pthread_t steward;
    bool has_steward;
    int wake; /* an eventfd, for the steward */
    PoolJob cleaning;
    atomic_bool is_cleaning;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    Replica *replicas;
    Roster *roster; /* NULL until the first has been read */
    bool is_serving;
    bool has_news;   /* that the others should hear of at once */
    uint64_t rounds; /* of the steward, begun and ended; odd while one is under way */
    Error fault;     /* of its last round */
    struct Write *writes;
};

/* NULL if there is none yet. The task holds a reference. */
const Roster *node_roster(Cluster *cluster, Task *task);

/* Has the steward beat and read the roster now. */
void node_wake_steward(Cluster *cluster);

/* The same, and waits for that, within the timeout. */
void node_refresh(Cluster *cluster);
