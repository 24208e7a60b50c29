#include "cluster/view.h"

#include "cluster/calls.h"
#include "cluster/copies.h"
#include "cluster/follower.h"

static bool has_reached(const Replica *replica, Freshness freshness) {
    const Position *position = &replica->home.position;
    return replica->home.collection && replica->following.fault.code != ERROR_DAMAGED &&
           (freshness.is_local ||
            (position->id == freshness.id && position->version >= freshness.version));
}

/* With the lock. If a run that began after the head was read ends without reaching it, the
 * collection has been dropped or made anew since, and the replica shows what has become of it. */
static bool await_replica(Replica *replica, Task *task, Freshness freshness, Error *error) {
    Cluster *cluster = replica->cluster;
    const Chore *chore = &replica->following;
    Micros deadline = clock_steady() + shared_options(engine_shared(cluster->engine)).query_time;
    uint64_t run = follower_wake(replica);
    replica->users++;
    while (!has_reached(replica, freshness) && chore->ended < run && chore->is_running &&
           follower_wait(cluster, task, deadline))
        continue;
    replica->users--;
    if (has_reached(replica, freshness) || (chore->ended >= run && !chore->fault.code))
        return true;
    if (chore->fault.code && (chore->ended >= run || !chore->is_running))
        return error_set(error, ERROR_UNAVAILABLE, "the node %s cannot bring %s up to date: %s",
                         cluster->options.name, replica->name, chore->fault.message);
    return error_set(error, ERROR_UNAVAILABLE,
                     "the node %s is still catching up with %s; try again, or ask another",
                     cluster->options.name, replica->name);
}

/* With the lock. A sharded collection is read as of exactly one version, which is the head if the
 * node still has that, since the other nodes are most likely to have it too. */
static void lend_home(View *view, const Replica *replica, Freshness freshness, Loan *loan) {
    const Copy *home = &replica->home;
    bool is_pinned = home->position.shards && freshness.id == home->position.id &&
                     freshness.version <= home->position.version;
    Snapshot *snapshot = is_pinned ? copies_snapshot_at(home, freshness.version) : NULL;
    view->shards.version = snapshot ? freshness.version : home->position.version;
    if (!snapshot && home->position.shards)
        snapshot = copies_snapshot_at(home, home->position.version);
    copies_lend(home, snapshot, loan);
    view->id = home->position.id;
    view->shards.count = home->position.shards;
}

/* With the lock. Returns false, with an error or none, if there is nothing to view. */
static bool find(View *view, Freshness freshness, Loan *loan, Error *error) {
    Cluster *cluster = view->cluster;
    Replica *replica =
        (freshness.is_local ? copies_find_replica : copies_replica)(cluster, view->name);
    if (!replica && freshness.is_local && cluster->roster)
        return false;
    if (!replica)
        return error_set(error, ERROR_UNAVAILABLE,
                         "this node has no copy of the collection, and cannot get one now");
    if (!has_reached(replica, freshness) && view->task->slice_end)
        return error_set(error, ERROR_NEEDS_WORKER, "the node has to catch up");
    if ((!has_reached(replica, freshness) &&
         !await_replica(replica, view->task, freshness, error)) ||
        !replica->home.collection)
        return false;
    lend_home(view, replica, freshness, loan);
    return true;
}

static Freshness fetch_head(Cluster *cluster, Task *task, Text name) {
    if (task->slice_end)
        task_fail(task, ERROR_NEEDS_WORKER, "the database has to be asked");
    pthread_mutex_lock(&cluster->lock);
    const Replica *replica = copies_find_replica(cluster, name);
    Position seen = replica ? replica->home.position : (Position){0};
    pthread_mutex_unlock(&cluster->lock);
    Head head = heads_fetch(&cluster->heads, cluster->postgres, task, name);
    if (!head.id)
        collection_fail_as_missing(task, name);
    /* If the database has lost what this node has seen, only the follower's verdict will do. */
    bool has_forked =
        seen.id == head.id &&
        (seen.version > head.version || (seen.version == head.version && seen.chain != head.chain));
    return (Freshness){false, head.id, has_forked ? UINT64_MAX : head.version};
}

View *view_open(Cluster *cluster, Task *task, Text name, Freshness freshness) {
    collection_check_name(task, name);
    if (!freshness.is_local && !freshness.id)
        freshness = fetch_head(cluster, task, name);
    View *view = ARENA_NEW(&task->arena, View);
    *view = (View){cluster, task, name, freshness.is_local,
                   .shards = {.ask = calls_ask, .context = view}};
    Loan *loan = copies_begin_loan(cluster, task);
    task->error.code = ERROR_NONE;
    pthread_mutex_lock(&cluster->lock);
    bool is_found = find(view, freshness, loan, &task->error);
    pthread_mutex_unlock(&cluster->lock);
    if (task->error.code)
        task_raise(task);
    if (!is_found)
        collection_fail_as_missing(task, name);
    view->shards.home = loan->collection;
    view->shards.definitions = loan->snapshot || !view->shards.count
                                   ? loan->snapshot
                                   : collection_snapshot(loan->collection, task);
    return view;
}

View *view_renew(const View *view) {
    assert(view->is_outdated);
    View *renewed =
        view_open(view->cluster, view->task, view->name, (Freshness){.is_local = view->is_local});
    if (view->is_local && view->other_version && renewed->id == view->id)
        renewed->shards.version = view->other_version;
    return renewed;
}

uint32_t view_replicas(const View *view) {
    return heads_fetch(&view->cluster->heads, view->cluster->postgres, view->task, view->name)
        .replicas;
}
