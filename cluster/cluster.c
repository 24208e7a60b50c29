#include "cluster/cluster.h"

#include "cluster/copies.h"
#include "cluster/documents.h"
#include "cluster/follower.h"
#include "cluster/schema.h"
#include "cluster/steward.h"
#include "storage/keys.h"
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

uint64_t cluster_of_store(Store *store, Task *task) {
    Decoder in = {.task = task};
    return store_get(store, &task->arena, key_cluster(), &in.rest) ? decode_number(&in) : 0;
}

/* A node that has seen one cluster must not take another, or an empty database, for the news that
 * all its collections are gone. */
static void greet(Session *session, void *context) {
    Cluster *cluster = context;
    Task *task = session_task(session);
    uint64_t known = atomic_load(&cluster->id);
    uint64_t id = schema_open(session, !known);
    if (known && id != known)
        task_fail(task, ERROR_BAD_CONFIGURATION,
                  "this node's store is of another cluster than cluster.database holds; to join "
                  "this one, empty storage.data; to bring "
                  "its collections along, use `trodden import`");
    if (known)
        return;
    Buffer value = buffer_in(&task->arena);
    Batch batch = batch_in(&task->arena);
    encode_number(&value, id);
    batch_put(&batch, key_cluster(), buffer_text(&value));
    store_commit(engine_shared(cluster->engine)->store, &batch);
    atomic_store(&cluster->id, id);
}

static void open_copies(Task *task, void *context) {
    Cluster *cluster = context;
    atomic_store(&cluster->id, cluster_of_store(engine_shared(cluster->engine)->store, task));
    if (!atomic_load(&cluster->id) && engine_collections(cluster->engine, task).count)
        task_fail(task, ERROR_BAD_CONFIGURATION,
                  "storage.data is the store of a single daemon; move it into the cluster with "
                  "`trodden import`, and give this node an empty folder");
    copies_open(cluster, task);
}

static void set_up(Task *task, void *context) {
    /* For the collections that change at the same time, and the janitor. */
    enum { CHORE_THREADS = 6 };
    Cluster *cluster = context;
    const ClusterOptions *options = &cluster->options;
    atomic_store(&cluster->next_serial, documents_first_serial(task));
    cluster->postgres =
        postgres_open(task, (PostgresOptions){options->database, options->timeout, greet, cluster});
    cluster->peers = peers_open(task, options->token, options->ca_file);
    cluster->chores = task_require(task, pool_create(CHORE_THREADS, INT32_MAX));
    cluster->wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (cluster->wake < 0)
        task_fail(task, ERROR_SYSTEM, "the system has no more descriptors");
}

static void meet_database(Task *task, void *context) {
    Cluster *cluster = context;
    steward_check_name(cluster, postgres_session(cluster->postgres, task, false));
}

Cluster *cluster_open(Engine *engine, const ClusterOptions *options, Error *error) {
    Cluster *cluster = calloc(1, sizeof *cluster);
    if (!cluster) {
        error_set(error, ERROR_NO_MEMORY, "out of memory");
        return NULL;
    }
    cluster->options = *options;
    cluster->engine = engine;
    cluster->wake = -1;
    cluster->heads = (HeadFetcher){PTHREAD_MUTEX_INITIALIZER, .done = PTHREAD_COND_INITIALIZER};
    pthread_mutex_init(&cluster->lock, NULL);
    pthread_cond_init(&cluster->changed, NULL);
    bool can_start = task_run(set_up, cluster, error) && task_run(open_copies, cluster, error) &&
                     (task_run(meet_database, cluster, error) || error->code == ERROR_UNAVAILABLE);
    cluster->has_steward =
        can_start && pthread_create(&cluster->steward, NULL, steward_run, cluster) == 0;
    if (cluster->has_steward)
        return cluster;
    if (can_start)
        error_set(error, ERROR_SYSTEM, "cannot start the cluster's thread");
    cluster_close(cluster);
    return NULL;
}

void cluster_close(Cluster *cluster) {
    if (!cluster)
        return;
    pthread_mutex_lock(&cluster->lock);
    atomic_store(&cluster->is_closing, true);
    pthread_mutex_unlock(&cluster->lock);
    if (cluster->has_steward) {
        node_wake_steward(cluster);
        pthread_join(cluster->steward, NULL);
    }
    pool_destroy(cluster->chores);
    copies_close(cluster);
    roster_release(cluster->roster);
    peers_close(cluster->peers);
    postgres_close(cluster->postgres);
    if (cluster->wake >= 0)
        close(cluster->wake);
    pthread_cond_destroy(&cluster->changed);
    pthread_mutex_destroy(&cluster->lock);
    free(cluster);
}

void cluster_set_serving(Cluster *cluster, bool is_serving) {
    pthread_mutex_lock(&cluster->lock);
    cluster->is_serving = is_serving;
    cluster->has_news = true;
    bool is_cut_off = cluster->fault.code;
    pthread_mutex_unlock(&cluster->lock);
    if (!is_cut_off)
        node_refresh(cluster);
}

Postgres *cluster_database(const Cluster *cluster) {
    return cluster->postgres;
}

NamedHeads cluster_collections(Cluster *cluster, Task *task) {
    Session *session = postgres_session(cluster->postgres, task, false);
    heads_require_primary(cluster->postgres, session);
    NamedHeads heads = heads_read_all(session, &task->arena);
    session_end(session);
    return heads;
}

/* With the lock. A node under a bulk load is behind for seconds at a time, as all the others are,
 * and taking them all out of service would help no one. */
static bool is_ready(const Cluster *cluster, Error *error) {
    enum { TIMEOUTS_BEHIND = 6 };
    if (cluster->fault.code)
        return error_set(error, ERROR_UNAVAILABLE, "%s", cluster->fault.message);
    if (!cluster->roster || !postgres_is_confirmed(cluster->postgres))
        return error_set(error, ERROR_UNAVAILABLE,
                         "the node has not heard from the cluster's database");
    for (const Replica *replica = cluster->replicas; replica; replica = replica->next) {
        if (replica->following.retry_at)
            return error_set(error, ERROR_UNAVAILABLE, "the node cannot follow %s: %s",
                             replica->name, replica->following.fault.message);
        if (!replica->current_at ||
            clock_steady() - replica->current_at > TIMEOUTS_BEHIND * cluster->options.timeout)
            return error_set(error, ERROR_UNAVAILABLE, "the node is catching up with %s",
                             replica->name);
    }
    return true;
}

void cluster_require_ready(Cluster *cluster, Task *task) {
    pthread_mutex_lock(&cluster->lock);
    bool ready = is_ready(cluster, &task->error);
    pthread_mutex_unlock(&cluster->lock);
    if (!ready)
        task_raise(task);
}

static void write_member(const Roster *roster, const Member *member, Json *json) {
    json_open_object(json, NULL);
    json_text(json, "name", member->name);
    json_text(json, "url", member->url);
    json_boolean(json, "alive", member->is_alive);
    json_integer(json, "lag", roster_lag(roster, member));
    json_integer(json, "silent_ms", (uint64_t)MAX(member->silence / MILLISECOND, 0));
    json_open_object(json, "shards");
    for (size_t i = 0; i < roster->collections.count; i++) {
        const Placement *collection = &roster->collections.items[i];
        const Holding *holding = roster_holding(member, collection->head.id);
        if (!collection->head.shards)
            continue;
        json_open_array(json, collection->name.bytes);
        for (size_t j = 0;
             holding && (member->is_alive || member->is_excused) && j < holding->shards.count; j++)
            json_integer(json, NULL, holding->shards.items[j]);
        json_close_array(json);
    }
    json_close_object(json);
    json_close_object(json);
}

/* Without the database, the nodes are shown as they were last heard of. */
void cluster_write_status(Cluster *cluster, Json *json) {
    if (postgres_is_confirmed(cluster->postgres))
        node_refresh(cluster);
    const Roster *roster = node_roster(cluster, json->out->arena->task);
    json_string(json, "name", cluster->options.name);
    json_string(json, "database",
                postgres_is_confirmed(cluster->postgres) ? "reachable" : "unreachable");
    json_open_array(json, "nodes");
    for (size_t i = 0; roster && i < roster->members.count; i++)
        write_member(roster, &roster->members.items[i], json);
    json_close_array(json);
}

static bool is_held(const Roster *roster, uint64_t id, uint32_t shard) {
    for (size_t i = 0; i < roster->members.count; i++)
        if (roster->members.items[i].is_alive && roster_holds(&roster->members.items[i], id, shard))
            return true;
    return false;
}

ClusterCounts cluster_counts(Cluster *cluster, Task *task) {
    const Roster *roster = node_roster(cluster, task);
    ClusterCounts counts = {.has_database = postgres_is_confirmed(cluster->postgres)};
    if (!roster || !roster->self)
        return counts;
    counts.members = roster->members.count;
    counts.lag = roster_lag(roster, roster->self);
    for (size_t i = 0; i < roster->members.count; i++)
        counts.live_members += roster->members.items[i].is_alive;
    for (size_t i = 0; i < roster->collections.count; i++) {
        const Head *head = &roster->collections.items[i].head;
        for (uint32_t shard = 0; shard < head->shards; shard++) {
            counts.shards += roster_holds(roster->self, head->id, shard);
            counts.missing_shards += !is_held(roster, head->id, shard);
        }
    }
    return counts;
}
