/* A node of a cluster. docs/cluster.md says what is promised.
 *
 * PostgreSQL holds the documents and their order. The node follows it into its engine, whose
 * collections are copies that can be made again, each with its own learned indexes. writes.h goes
 * to the database, and view.h reads the copies. Safe on any thread. */
#pragma once

#include "base/json.h"
#include "cluster/heads.h"
#include "engine/engine.h"

typedef struct Cluster Cluster;

typedef enum { ROUTING_AUTO, ROUTING_ON, ROUTING_OFF } Routing;

/* The strings must outlive the cluster. */
typedef struct {
    const char *database;
    const char *name;
    const char *url;
    const char *token; /* these two may be empty */
    const char *ca_file;
    Micros timeout;   /* of silence, from the database or from a member */
    Micros grace;     /* before a silent member's shards move */
    Micros page_time; /* that a client may take over one page of a long answer */
    Routing routing;

    /* Adds to `out` what one copy has to say on a request of calls_report. */
    void (*report)(void *context, Collection *copy, const Snapshot *snapshot, Text request,
                   Buffer *out);
    void *context;
} ClusterOptions;

/* The id of the cluster that a store belongs to, or 0. */
uint64_t cluster_of_store(Store *store, Task *task);

/* Joins the cluster. If the database cannot be reached, the node starts all the same, and keeps
 * trying. It must be closed before the engine. */
Cluster *cluster_open(Engine *engine, const ClusterOptions *options, Error *error);
void cluster_close(Cluster *cluster);

/* Tells the other nodes whether this one takes requests. */
void cluster_set_serving(Cluster *cluster, bool is_serving);

Postgres *cluster_database(const Cluster *cluster);

/* The heads of all collections, as the database has them now. */
NamedHeads cluster_collections(Cluster *cluster, Task *task);

/* Fails with the reason unless the node has the database, and is not far behind it. */
void cluster_require_ready(Cluster *cluster, Task *task);

/* Adds `name`, `database` and `nodes` to an open object. */
void cluster_write_status(Cluster *cluster, Json *json);

/* What the node knows without asking. */
typedef struct {
    bool has_database;
    size_t members;
    size_t live_members;
    size_t shards;         /* that this node holds */
    size_t missing_shards; /* that no live node does */
    uint64_t lag;
} ClusterCounts;

ClusterCounts cluster_counts(Cluster *cluster, Task *task);
