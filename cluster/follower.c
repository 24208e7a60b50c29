#include "cluster/follower.h"

#include "base/log.h"
#include "base/threads/lock.h"
#include "cluster/copies.h"
#include <inttypes.h>

bool follower_wait(Cluster *cluster, const Task *task, Micros deadline) {
    const Micros glance = 50 * MILLISECOND; /* at the task */
    Micros now = clock_steady();
    if (now >= deadline || (task->cancelled && atomic_load(task->cancelled)) ||
        atomic_load(&cluster->is_closing))
        return false;
    lock_wait_until(&cluster->changed, &cluster->lock, MIN(deadline, now + glance));
    return true;
}

/* Which shards. */

static const Placement *placement_of(const Replica *replica, const Roster *roster) {
    const Placement *placement =
        roster && roster->self ? roster_collection(roster, text_of(replica->name)) : NULL;
    return placement && placement->head.id == replica->id ? placement : NULL;
}

static bool lacks(const Replica *replica, const Roster *roster, uint32_t shard) {
    const Placement *placement = placement_of(replica, roster);
    return placement && !replica->shards[shard].collection &&
           roster_is_placed(placement, shard, roster->self);
}

/* A shard is given up only when all the members that it falls to have it and answer. */
static bool can_give_up(const Replica *replica, const Roster *roster, uint32_t shard) {
    const Placement *placement = placement_of(replica, roster);
    bool can = placement && placement->copies && replica->shards[shard].collection;
    for (uint32_t i = 0; can && i < placement->copies; i++) {
        const Member *member = placement->placed[(size_t)shard * placement->copies + i];
        can =
            member != roster->self && member->is_alive && roster_holds(member, replica->id, shard);
    }
    return can;
}

bool follower_has_moves(const Replica *replica, const Roster *roster) {
    for (uint32_t shard = 0; shard < replica->shard_count; shard++)
        if ((lacks(replica, roster, shard) && !replica->filling.is_running) ||
            can_give_up(replica, roster, shard))
            return true;
    return false;
}

/* Runs. */

typedef struct {
    Replica *replica;
    Cluster *cluster;
    Task *task;
    Session *session;
    Head head;
    Text settings;
    VECTOR(Copy *) copies;
    VECTOR(CatchUp) catch_ups; /* one for each of those */
} Pass;

static Pass begin_pass(Replica *replica, Task *task) {
    Cluster *cluster = replica->cluster;
    task->cancelled = &cluster->is_closing;
    store_recover(engine_shared(cluster->engine)->store);
    Pass pass = {replica, cluster, task,
                 .session = postgres_session(cluster->postgres, task, false)};
    heads_require_primary(cluster->postgres, pass.session);
    session_run(pass.session, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL "
                              "idle_in_transaction_session_timeout = '10min'");
    pass.head = heads_read(pass.session, text_of(replica->name), &pass.settings);
    return pass;
}

static void add_copy(Pass *pass, Copy *copy, int shard) {
    VECTOR_PUSH(&pass->task->arena, &pass->copies, copy);
    VECTOR_PUSH(&pass->task->arena, &pass->catch_ups, (CatchUp){copy->collection, .shard = shard});
}

static bool stand_together(Position a, Position b) {
    return a.id == b.id && a.version == b.version && a.chain == b.chain;
}

/* All copies reach the same head, so from then on they are read for together. */
static void catch_up(Pass *pass) {
    for (size_t first = 0, end; first < pass->copies.count; first = end) {
        Position from = pass->copies.items[first]->position;
        for (end = first + 1;
             end < pass->copies.count && stand_together(from, pass->copies.items[end]->position);)
            end++;
        changes_read(pass->session, &pass->head, pass->settings, from,
                     pass->catch_ups.items + first, end - first);
    }
    session_run(pass->session, "COMMIT");
    session_end(pass->session);
    for (size_t i = 0; i < pass->copies.count; i++)
        copies_catch_up(pass->cluster, pass->task, pass->copies.items[i], &pass->catch_ups.items[i],
                        &pass->head);
}

/* With the lock. */
static void install(Cluster *cluster, Copy *place, Copy *made) {
    *place = *made;
    made->collection = NULL;
    cluster->has_news = true;
}

static void wake(Chore *chore, void (*run)(PoolJob *job));
static void run_filling(PoolJob *job);

static void move_shards(Replica *replica, Task *task) {
    Cluster *cluster = replica->cluster;
    const Roster *roster = node_roster(cluster, task);
    for (uint32_t shard = 0; shard < replica->shard_count; shard++) {
        pthread_mutex_lock(&cluster->lock);
        bool gives_up = can_give_up(replica, roster, shard);
        if (lacks(replica, roster, shard) && !replica->filling.is_running)
            wake(&replica->filling, run_filling);
        pthread_mutex_unlock(&cluster->lock);
        if (!gives_up)
            continue;
        copies_drop(cluster, &replica->shards[shard]);
        log_event(LOG_INFO, "%s: gave up shard %" PRIu32, replica->name, shard);
    }
}

/* After a failed write the store may be ahead of the copy, which is then made again. */
static bool is_sound(Cluster *cluster, Copy *copy) {
    pthread_mutex_lock(&cluster->lock);
    const Collection *collection = copy->collection;
    pthread_mutex_unlock(&cluster->lock);
    if (!collection || !collection->unsure)
        return collection;
    copies_drop(cluster, copy);
    return false;
}

/* The home comes last, so that the shards here have any version that it shows. */
static void follow(Task *task, void *context) {
    Replica *replica = context;
    Cluster *cluster = replica->cluster;
    Micros began = clock_steady();
    Pass pass = begin_pass(replica, task);
    if (pass.head.id != replica->id)
        copies_start_over(replica, task, &pass.head);
    for (uint32_t shard = 0; shard < replica->shard_count; shard++)
        if (is_sound(cluster, &replica->shards[shard]))
            add_copy(&pass, &replica->shards[shard], (int)shard);
    Copy *home = is_sound(cluster, &replica->home) || !pass.head.id
                     ? &replica->home
                     : copies_create(replica, task, ALL_DOCUMENTS, &pass.head);
    if (pass.head.id)
        add_copy(&pass, home, pass.head.shards ? NO_DOCUMENTS : ALL_DOCUMENTS);
    catch_up(&pass);
    pthread_mutex_lock(&cluster->lock);
    if (home != &replica->home)
        install(cluster, &replica->home, home);
    replica->current_at = began;
    bool is_unplaced = pass.head.shards && !placement_of(replica, cluster->roster);
    pthread_mutex_unlock(&cluster->lock);
    if (is_unplaced)
        node_refresh(cluster);
    move_shards(replica, task);
}

/* The new copies are this run's own until they are whole, so it holds nothing up. */
static void fill(Task *task, void *context) {
    Replica *replica = context;
    Cluster *cluster = replica->cluster;
    const Roster *roster = node_roster(cluster, task);
    Pass pass = begin_pass(replica, task);
    for (uint32_t shard = 0; shard < pass.head.shards; shard++) {
        pthread_mutex_lock(&cluster->lock);
        bool is_lacking = replica->id == pass.head.id && lacks(replica, roster, shard);
        pthread_mutex_unlock(&cluster->lock);
        if (is_lacking)
            add_copy(&pass, copies_create(replica, task, (int)shard, &pass.head), (int)shard);
    }
    catch_up(&pass);
    pthread_mutex_lock(&cluster->lock);
    for (size_t i = 0; i < pass.copies.count && replica->id == pass.head.id; i++)
        install(cluster, &replica->shards[pass.catch_ups.items[i].shard], pass.copies.items[i]);
    follower_wake(replica);
    pthread_mutex_unlock(&cluster->lock);
    if (pass.copies.count)
        log_event(LOG_INFO, "%s: took %zu shard%s", replica->name, pass.copies.count,
                  pass.copies.count == 1 ? "" : "s");
}

/* A run that has failed by itself is not tried again for ten times as long as it took. */
static void note_outcome(Chore *chore, const Error *error, Micros took) {
    bool is_own = error->code && error->code != ERROR_UNAVAILABLE && error->code != ERROR_CANCELLED;
    if (is_own && strcmp(error->message, chore->fault.message) != 0)
        log_event(LOG_ERROR, "%s: cannot follow the database: %s", chore->replica->name,
                  error->message);
    chore->fault = *error;
    chore->retry_at = is_own ? clock_steady() + MIN(MAX(10 * took, SECOND), 60 * SECOND) : 0;
    chore->ended++;
}

static void run_chore(Chore *chore, TaskBody *body) {
    Cluster *cluster = chore->replica->cluster;
    pthread_mutex_lock(&cluster->lock);
    while (chore->is_wanted && !atomic_load(&cluster->is_closing) &&
           chore->retry_at <= clock_steady()) {
        chore->is_wanted = false;
        chore->begun++;
        pthread_mutex_unlock(&cluster->lock);
        Micros began = clock_steady();
        Error error;
        if (task_run(body, chore->replica, &error))
            error = (Error){0};
        pthread_mutex_lock(&cluster->lock);
        note_outcome(chore, &error, clock_steady() - began);
        pthread_cond_broadcast(&cluster->changed);
        if (cluster->has_news)
            node_wake_steward(cluster);
    }
    chore->is_running = false;
    pthread_cond_broadcast(&cluster->changed);
    pthread_mutex_unlock(&cluster->lock);
}

static void run_following(PoolJob *job) {
    run_chore((Chore *)job, follow);
}

static void run_filling(PoolJob *job) {
    run_chore((Chore *)job, fill);
}

static void wake(Chore *chore, void (*run)(PoolJob *job)) {
    Cluster *cluster = chore->replica->cluster;
    assert(lock_is_held(&cluster->lock));
    chore->is_wanted = true;
    if (chore->is_running || atomic_load(&cluster->is_closing) || chore->retry_at > clock_steady())
        return;
    chore->queued.run = run;
    chore->is_running = pool_submit(cluster->chores, &chore->queued);
}

uint64_t follower_wake(Replica *replica) {
    wake(&replica->following, run_following);
    return replica->following.begun + 1;
}
