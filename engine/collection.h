/* A collection: its current snapshot, its query log, and the locks of those who change it.
 *
 * Readers take a snapshot and wait for no one. Locks are taken in this order. First `tuning`,
 * which a tuning or a compaction holds from start to end. Then `writing`, held to make the next
 * snapshot. Then the shared `accounts`, and last `current_lock`, held for a moment. A tuning may
 * take another collection's `writing`, but never its `tuning`. */
#pragma once

#include "engine/digests.h"
#include "engine/draft.h"
#include "engine/options.h"
#include "miner/advisor.h"
#include "miner/query_log.h"

#include <pthread.h>

/* A shard is a collection of its own, whose name ends in a slash and its number. */
enum { COLLECTION_LONGEST_NAME = 64, COLLECTION_NAME_SIZE = COLLECTION_LONGEST_NAME + 16 };

/* What all collections share. */
typedef struct {
    Store *store;
    TextCache *text;
    Pool *helpers;
    pthread_mutex_t accounts; /* guards the next two members */
    EngineOptions options;
    size_t learned_bytes;
    atomic_bool stopping;
    _Atomic uint64_t tunings;
    _Atomic uint64_t compactions;
} Shared;

typedef struct Collection {
    Shared *shared;
    char name[COLLECTION_NAME_SIZE];
    uint64_t serial;
    uint64_t identity;  /* for its ETag: its serial or, in a cluster, the id that all nodes share */
    atomic_bool exists; /* not before its first write, nor after it was dropped */
    atomic_bool dropped;
    Error damage; /* why it could not be opened, if it could not */
    QueryLog *log;
    Digests digests;
    Discards discards;
    atomic_bool needs_tuning;     /* even if the log has nothing new */
    atomic_bool needs_rebuilding; /* an index was lost, so a tuning is due whatever the schedule */
    atomic_bool needs_listing;    /* the store still lists an index that it has given up */
    atomic_bool needs_shrinking;  /* the disk holds much that is dead */
    atomic_bool needs_tidying;    /* a large job has left memory to give back */

    pthread_mutex_t current_lock; /* guards the next two members */
    Snapshot *current;
    struct Command *waiting; /* for the writer, newest first */

    pthread_mutex_t writing;
    bool unsure; /* a commit failed, and may have reached the store all the same */

    pthread_mutex_t tuning; /* guards the members down to `outcomes` */
    uint64_t mined;         /* the log's length at the last round */
    uint64_t tuned_version;
    size_t tuned_budget;
    Micros next_expiry; /* when an index will have been idle for too long; 0 if none will */
    uint64_t last_tuning;
    atomic_uint too_large; /* a bit for each access path whose untuned form does not fit */
    BuildOutcome outcomes[ADVISOR_OUTCOMES];

    uint64_t inspected_version; /* these three are for the thread that maintains it */
    uint64_t refreshed_version;
    Micros tidied_at;

    size_t users; /* the engine's lock guards these two */
    struct Collection *next;
} Collection;

typedef VECTOR(Collection *) Collections;

EngineOptions shared_options(Shared *shared);

static inline LogLimits shared_log_limits(Shared *shared) {
    EngineOptions options = shared_options(shared);
    return (LogLimits){options.window, options.retain};
}

/* Fails unless a user may give a collection that name. */
void collection_check_name(Task *task, Text name);

_Noreturn void collection_fail_as_missing(Task *task, Text name);

/* An empty one, which does not exist yet. NULL without memory. */
Collection *collection_create(Shared *shared, Text name, uint64_t serial);
void collection_destroy(Collection *collection);

/* The current snapshot, until the task ends. */
Snapshot *collection_snapshot(Collection *collection, Task *task);

/* Makes `next` current, without its least worthwhile indexes if they exceed the budget. For the
 * holder of `writing`. `draft`, unless NULL, made it from the current one. */
void collection_publish(Collection *collection, Snapshot *next, Draft *draft);

/* The bytes that its learned indexes may take: the budget, less those of other collections. */
size_t collection_budget(Collection *collection, const Snapshot *current);

/* Runs `body` in a task of its own, which has ended before the lock is let go. */
bool collection_locked(pthread_mutex_t *lock, TaskBody *body, void *context, Error *error);
