#include "cluster/steward.h"

#include "base/log.h"
#include "base/threads/lock.h"
#include "cluster/copies.h"
#include "cluster/follower.h"
#include "cluster/janitor.h"
#include "cluster/schema.h"
#include <stdlib.h>
#include <sys/eventfd.h>

/* So a member counts as dead only after it has missed several heartbeats. */
enum { ROUNDS_PER_TIMEOUT = 5 };

const Roster *node_roster(Cluster *cluster, Task *task) {
    pthread_mutex_lock(&cluster->lock);
    Roster *roster = roster_retain(cluster->roster);
    pthread_mutex_unlock(&cluster->lock);
    return roster ? roster_adopt(task, roster) : NULL;
}

void node_wake_steward(Cluster *cluster) {
    eventfd_write(cluster->wake, 1);
}

void node_refresh(Cluster *cluster) {
    Micros deadline = clock_steady() + cluster->options.timeout;
    pthread_mutex_lock(&cluster->lock);
    uint64_t wanted = cluster->rounds + 2 + cluster->rounds % 2;
    node_wake_steward(cluster);
    while (cluster->rounds < wanted && follower_wait(cluster, &(Task){0}, deadline))
        continue;
    pthread_mutex_unlock(&cluster->lock);
}

/* The row of a node that was killed a moment ago looks alive too, but it does not beat again. */
void steward_check_name(Cluster *cluster, Session *session) {
    const ClusterOptions *options = &cluster->options;
    Micros began = clock_steady();
    for (;; clock_sleep(options->timeout / ROUNDS_PER_TIMEOUT / 4)) {
        Micros waited = clock_steady() - began;
        const Member *other = roster_read(session, options->name, options->timeout)->self;
        if (!other || !other->is_alive || text_is(other->url, options->url) ||
            other->silence > 2 * options->timeout / ROUNDS_PER_TIMEOUT)
            return;
        if (other->silence < waited - options->timeout / ROUNDS_PER_TIMEOUT / 4)
            task_fail(
                session_task(session), ERROR_BAD_CONFIGURATION,
                "the node at %s is running under the name %s; give this one another cluster.name",
                other->url.bytes, options->name);
    }
}

typedef struct {
    Cluster *cluster;
    Session *session;
    Micros next_beat;
    Micros next_cleaning;
} Steward;

/* With the lock. A shard that was just taken may be further on than the home. */
static void describe(const Replica *replica, Holding *holding) {
    holding->id = replica->id;
    holding->version = replica->home.position.version;
    holding->is_current = replica->current_at &&
                          clock_steady() - replica->current_at < replica->cluster->options.timeout;
    for (uint32_t shard = 0; shard < replica->shard_count; shard++)
        if (replica->shards[shard].collection)
            holding->shards.items[holding->shards.count++] = shard;
}

/* Nothing may fail under the lock, so the room is counted first, and again if it has grown. */
static Holdings list_holdings(Cluster *cluster, Arena *arena) {
    for (size_t replicas = 0, shards = 0;;) {
        Holdings holdings = {ARENA_ZEROED(arena, Holding, replicas), 0, replicas};
        uint32_t *numbers = ARENA_ARRAY(arena, uint32_t, shards);
        size_t room = shards;
        replicas = shards = 0;
        pthread_mutex_lock(&cluster->lock);
        for (const Replica *replica = cluster->replicas; replica; replica = replica->next) {
            if (!replica->home.collection)
                continue;
            if (++replicas <= holdings.capacity && shards + replica->shard_count <= room) {
                holdings.items[holdings.count].shards.items = numbers + shards;
                describe(replica, &holdings.items[holdings.count++]);
            }
            shards += replica->shard_count;
        }
        pthread_mutex_unlock(&cluster->lock);
        if (holdings.count == replicas)
            return holdings;
    }
}

static void beat(Steward *steward, bool tells_others) {
    Cluster *cluster = steward->cluster;
    const ClusterOptions *options = &cluster->options;
    Micros began = clock_steady();
    pthread_mutex_lock(&cluster->lock);
    Heartbeat heartbeat = {options->name, options->url, cluster->is_serving,
                           .timeout = options->timeout, .grace = options->grace};
    pthread_mutex_unlock(&cluster->lock);
    heartbeat.holdings = list_holdings(cluster, &session_task(steward->session)->arena);
    roster_beat(steward->session, &heartbeat, tells_others);
    postgres_confirm(cluster->postgres, began);
    steward->next_beat = began + options->timeout / ROUNDS_PER_TIMEOUT;
}

static bool is_up_to_date(const Replica *replica, const Head *head) {
    const Position *position = &replica->home.position;
    return position->id == head->id && position->version == head->version &&
           position->chain == head->chain && !replica->following.fault.code;
}

/* With the lock. Returns false for a replica of which nothing is left. */
static bool tend(Replica *replica, const Roster *roster, Micros read_at) {
    const Placement *collection = roster_collection(roster, text_of(replica->name));
    bool is_busy = replica->users || replica->following.is_running || replica->filling.is_running;
    if (!collection && !replica->id && !is_busy)
        return false;
    bool is_current = collection && is_up_to_date(replica, &collection->head);
    if (is_current)
        replica->current_at = MAX(replica->current_at, read_at);
    if (!is_current || follower_has_moves(replica, roster))
        follower_wake(replica);
    copies_expire_pins(replica);
    return true;
}

static void publish(Cluster *cluster, Roster *roster, Micros read_at) {
    pthread_mutex_lock(&cluster->lock);
    for (size_t i = 0; i < roster->collections.count; i++)
        copies_replica(cluster, roster->collections.items[i].name);
    Roster *old = cluster->roster;
    cluster->roster = roster_retain(roster);
    for (Replica **link = &cluster->replicas; *link;) {
        Replica *replica = *link;
        if (tend(replica, roster, read_at)) {
            link = &replica->next;
            continue;
        }
        *link = replica->next;
        free(replica);
    }
    pthread_mutex_unlock(&cluster->lock);
    roster_release(old);
}

static void clean(Task *task, void *context) {
    Cluster *cluster = context;
    task->cancelled = &cluster->is_closing;
    janitor_clean(postgres_session(cluster->postgres, task, false), node_roster(cluster, task),
                  cluster->options.timeout);
}

static void run_cleaning(PoolJob *job) {
    Cluster *cluster = (Cluster *)(void *)((char *)job - offsetof(Cluster, cleaning));
    Error error;
    if (!task_run(clean, cluster, &error) && error.code != ERROR_UNAVAILABLE &&
        error.code != ERROR_CANCELLED)
        log_event(LOG_WARNING, "the database was not trimmed: %s", error.message);
    atomic_store(&cluster->is_cleaning, false);
}

/* It falls to the first live member. Two that both think so do no harm. */
static void start_cleaning(Steward *steward, const Roster *roster) {
    Cluster *cluster = steward->cluster;
    const Member *first = roster->members.items;
    while (first < roster->self && !first->is_alive)
        first++;
    if (first != roster->self || clock_steady() < steward->next_cleaning ||
        atomic_exchange(&cluster->is_cleaning, true))
        return;
    steward->next_cleaning = clock_steady() + cluster->options.timeout;
    cluster->cleaning.run = run_cleaning;
    if (!pool_submit(cluster->chores, &cluster->cleaning))
        atomic_store(&cluster->is_cleaning, false);
}

static void end_round(Cluster *cluster, const Error *fault) {
    pthread_mutex_lock(&cluster->lock);
    if (fault->code && fault->code != ERROR_CANCELLED && fault->code != cluster->fault.code)
        log_event(LOG_WARNING, "%s", fault->message);
    if (!fault->code && cluster->fault.code)
        log_event(LOG_INFO, "the cluster's database is back");
    cluster->fault = *fault;
    cluster->rounds += cluster->rounds % 2;
    pthread_cond_broadcast(&cluster->changed);
    pthread_mutex_unlock(&cluster->lock);
}

/* Returns whether the node has news. */
static bool begin_round(Cluster *cluster) {
    eventfd_read(cluster->wake, &(eventfd_t){0});
    pthread_mutex_lock(&cluster->lock);
    bool has_news = cluster->has_news;
    cluster->has_news = false;
    cluster->rounds |= 1;
    pthread_mutex_unlock(&cluster->lock);
    return has_news;
}

/* Until the next beat is due, the steward is woken, or there is news of the members. */
static void listen_for_commits(Steward *steward) {
    Cluster *cluster = steward->cluster;
    for (Text name; session_listen(steward->session, cluster->wake, steward->next_beat, &name) &&
                    name.length;) {
        pthread_mutex_lock(&cluster->lock);
        Replica *replica = copies_replica(cluster, name);
        if (replica)
            follower_wake(replica);
        pthread_mutex_unlock(&cluster->lock);
        if (clock_steady() >= steward->next_beat)
            return;
    }
}

typedef struct {
    Steward *steward;
    bool has_news;
} Round;

static void run_round(Task *task, void *context) {
    const Round *round = context;
    Steward *steward = round->steward;
    Cluster *cluster = steward->cluster;
    task->cancelled = &cluster->is_closing;
    session_lend(steward->session, task);
    if (round->has_news || clock_steady() >= steward->next_beat)
        beat(steward, round->has_news);
    Micros read_at = clock_steady();
    Roster *roster = roster_read(steward->session, cluster->options.name, cluster->options.timeout);
    publish(cluster, roster, read_at);
    start_cleaning(steward, roster);
    end_round(cluster, &(Error){0});
    listen_for_commits(steward);
}

/* For as long as one connection lasts. */
static void keep_watch(Task *task, void *context) {
    Steward *steward = context;
    Cluster *cluster = steward->cluster;
    task->cancelled = &cluster->is_closing;
    begin_round(cluster);
    steward->session = postgres_session(cluster->postgres, task, true);
    session_run(steward->session, "LISTEN " SCHEMA_CHANNEL);
    for (bool has_news = true; !atomic_load(&cluster->is_closing); has_news = begin_round(cluster))
        if (!task_run(run_round, &(Round){steward, has_news}, &task->error))
            task_raise(task);
}

void *steward_run(void *cluster) {
    Steward steward = {.cluster = cluster};
    for (Error fault;
         !task_run(keep_watch, &steward, &fault) && !atomic_load(&steward.cluster->is_closing);) {
        end_round(cluster, &fault);
        clock_sleep(MIN(steward.cluster->options.timeout / ROUNDS_PER_TIMEOUT, 200 * MILLISECOND));
    }
    return NULL;
}
