#include "engine/engine.h"

#include "base/log.h"
#include "engine/maintenance.h"
#include "engine/tuning.h"

#include <assert.h>
#include <stdlib.h>

struct Engine {
    Shared shared;
    pthread_mutex_t lock; /* of the list, and of each collection's users */
    Collection *first;    /* by name; a dropped one stays while it has users */
    size_t count;
};

Shared *engine_shared(Engine *engine) {
    return &engine->shared;
}

static void insert(Engine *engine, Collection *collection) {
    assert(!collection->next);
    Collection **link = &engine->first;
    while (*link && strcmp((*link)->name, collection->name) < 0)
        link = &(*link)->next;
    collection->next = *link;
    *link = collection;
    engine->count++;
}

typedef struct {
    Engine *engine;
    Task *task;
} Listing;

static bool add_stored_collection(void *context, Text rest, Text value) {
    const Listing *listing = context;
    Text name = decode_text(&(Decoder){listing->task, value});
    insert(listing->engine,
           task_require(listing->task, collection_create(&listing->engine->shared, name,
                                                         key_next_number(listing->task, &rest))));
    return true;
}

static void sweep(Task *task, void *store) {
    catalogue_sweep(store, task);
}

static void open_collections(Task *task, void *context) {
    Engine *engine = context;
    Shared *shared = &engine->shared;
    shared->text = task_require(task, text_cache_create(shared->store, shared->options.cache));
    if (pool_cores() > 1)
        shared->helpers = task_require(task, pool_create(pool_cores() - 1, 0));
    if (!task_try(task, sweep, shared->store))
        log_event(LOG_WARNING, "what a crash left behind was not swept: %s", task->error.message);
    store_scan(shared->store, task, key_of_kind(&task->arena, KEY_COLLECTION), TEXT(""),
               add_stored_collection, &(Listing){engine, task});
    for (Collection *collection = engine->first; collection; collection = collection->next)
        maintenance_open(collection);
}

Engine *engine_open(const char *folder, const EngineOptions *options, Error *error) {
    Engine *engine = calloc(1, sizeof *engine);
    if (!engine) {
        error_set(error, ERROR_NO_MEMORY, "out of memory");
        return NULL;
    }
    pthread_mutex_init(&engine->lock, NULL);
    pthread_mutex_init(&engine->shared.accounts, NULL);
    engine->shared.options = *options;
    engine->shared.store = store_open(folder, error);
    if (engine->shared.store && task_run(open_collections, engine, error))
        return engine;
    engine_close(engine);
    return NULL;
}

static void discard_blocks(Task *task, void *collection) {
    maintenance_discard(collection, task);
}

void engine_close(Engine *engine) {
    if (!engine)
        return;
    Shared *shared = &engine->shared;
    for (Collection *collection = engine->first, *next; collection; collection = next) {
        next = collection->next;
        query_log_flush(collection->log, shared_log_limits(shared));
        task_run(discard_blocks, collection, &(Error){0});
        collection_destroy(collection);
    }
    pool_destroy(shared->helpers);
    text_cache_destroy(shared->text);
    store_close(shared->store);
    pthread_mutex_destroy(&shared->accounts);
    pthread_mutex_destroy(&engine->lock);
    free(engine);
}

void engine_set_options(Engine *engine, const EngineOptions *options) {
    pthread_mutex_lock(&engine->shared.accounts);
    engine->shared.options = *options;
    pthread_mutex_unlock(&engine->shared.accounts);
    pthread_mutex_lock(&engine->lock);
    for (Collection *collection = engine->first; collection; collection = collection->next) {
        atomic_store(&collection->needs_tuning, true);
        atomic_store(&collection->too_large, 0);
    }
    pthread_mutex_unlock(&engine->lock);
}

void engine_stop(Engine *engine) {
    atomic_store(&engine->shared.stopping, true);
}

static void purge(Task *task, void *context) {
    const Collection *collection = context;
    Store *store = collection->shared->store;
    const Graph *graph = &collection->current->graph;
    for (size_t i = 0; i < graph->documents.count; i++)
        text_cache_forget(graph->text, &graph->documents.items[i].info);
    catalogue_purge(store, task, collection->serial);
    if (graph->count < (1 << 16) && !atomic_load(&collection->needs_shrinking))
        return;
    store_flush(store);
    for (const char *kind = KEY_BLOCK_KINDS "i"; *kind; kind++)
        store_compact(store, task, key_of(&task->arena, (KeyKind)*kind, collection->serial));
}

/* A task's use of some collections, which keeps them in memory. */
typedef struct {
    Engine *engine;
    Collections collections;
} Lease;

/* A collection that was dropped, or never written to, is destroyed by its last user. */
void engine_release(Engine *engine, Collection *collection) {
    pthread_mutex_lock(&engine->lock);
    bool gone = !--collection->users && !atomic_load(&collection->exists);
    if (gone) {
        Collection **link = &engine->first;
        while (*link != collection)
            link = &(*link)->next;
        *link = collection->next;
        engine->count--;
    }
    pthread_mutex_unlock(&engine->lock);
    if (!gone)
        return;
    task_run(purge, collection, &(Error){0}); /* or else the next start sweeps */
    collection_destroy(collection);
    memory_trim();
}

static void end_lease(void *resource) {
    const Lease *lease = resource;
    for (size_t i = 0; i < lease->collections.count; i++)
        engine_release(lease->engine, lease->collections.items[i]);
}

/* An empty list, whose collections are released when the task ends. */
static Collections *begin_lease(Engine *engine, Task *task) {
    Lease *lease = ARENA_NEW(&task->arena, Lease);
    lease->engine = engine;
    task_defer(task, end_lease, lease);
    return &lease->collections;
}

static Collection *take(Engine *engine, Text name, bool to_write, Collection *made) {
    pthread_mutex_lock(&engine->lock);
    Collection *found = engine->first;
    while (found && !(text_is(name, found->name) &&
                      (to_write ? !atomic_load(&found->dropped) : atomic_load(&found->exists))))
        found = found->next;
    if (!found && made)
        insert(engine, found = made);
    if (found)
        found->users++;
    pthread_mutex_unlock(&engine->lock);
    return found;
}

Collection *engine_collection(Engine *engine, Task *task, Text name, bool to_write) {
    Collections *leased = begin_lease(engine, task);
    leased->items = ARENA_ARRAY(&task->arena, Collection *, 1);
    Collection *collection = take(engine, name, to_write, NULL);
    if (!collection) {
        collection_check_name(task, name);
        if (!to_write)
            collection_fail_as_missing(task, name);
        Collection *made = task_require(
            task, collection_create(&engine->shared, name, store_new_serial(engine->shared.store)));
        collection = take(engine, name, true, made);
        if (collection != made)
            collection_destroy(made);
    }
    leased->items[leased->count++] = collection;
    return collection;
}

Collection *engine_create(Engine *engine, Task *task, Text name) {
    Collection *made = task_require(
        task, collection_create(&engine->shared, name, store_new_serial(engine->shared.store)));
    made->users = 1;
    pthread_mutex_lock(&engine->lock);
    insert(engine, made);
    pthread_mutex_unlock(&engine->lock);
    return made;
}

Collection *engine_retain(Engine *engine, Collection *collection) {
    pthread_mutex_lock(&engine->lock);
    assert(collection->users > 0);
    collection->users++;
    pthread_mutex_unlock(&engine->lock);
    return collection;
}

Collections engine_collections(Engine *engine, Task *task) {
    Collections *all = begin_lease(engine, task);
    pthread_mutex_lock(&engine->lock);
    for (size_t count; (count = engine->count) > all->capacity; pthread_mutex_lock(&engine->lock)) {
        pthread_mutex_unlock(&engine->lock);
        all->items = ARENA_ARRAY(&task->arena, Collection *, count);
        all->capacity = count;
    }
    for (Collection *collection = engine->first; collection && all->count < all->capacity;
         collection = collection->next) {
        if (!atomic_load(&collection->exists))
            continue;
        collection->users++;
        all->items[all->count++] = collection;
    }
    pthread_mutex_unlock(&engine->lock);
    return *all;
}

/* A background job for one collection. `all` has every collection, that one included. */
typedef struct {
    Collection *collection;
    Collections all;
} Turn;

typedef struct {
    Engine *engine;
    TaskBody *take_turn; /* its context is a Turn */
    const char *name;    /* for the log */
} BackgroundJob;

static void run_for_each_collection(Task *task, void *context) {
    const BackgroundJob *job = context;
    Collections all = engine_collections(job->engine, task);
    for (size_t i = 0; i < all.count; i++) {
        Error error;
        if (!all.items[i]->damage.code &&
            !task_run(job->take_turn, &(Turn){all.items[i], all}, &error) &&
            error.code != ERROR_CANCELLED)
            log_event(LOG_WARNING, "%s: %s failed: %s", all.items[i]->name, job->name,
                      error.message);
    }
}

static void flush_log(Task *task, void *context) {
    (void)task;
    Collection *collection = ((const Turn *)context)->collection;
    query_log_flush(collection->log, shared_log_limits(collection->shared));
}

static void tune(Task *task, void *context) {
    const Turn *turn = context;
    tuning_run(turn->collection, turn->all, task, TUNE_ON_SCHEDULE, NULL);
}

static void maintain(Task *task, void *context) {
    const Turn *turn = context;
    maintenance_run(turn->collection, turn->all, task);
}

void engine_flush_logs(Engine *engine) {
    task_run(run_for_each_collection, &(BackgroundJob){engine, flush_log, "logging"}, &(Error){0});
}

void engine_tune(Engine *engine) {
    task_run(run_for_each_collection, &(BackgroundJob){engine, tune, "tuning"}, &(Error){0});
}

void engine_maintain(Engine *engine) {
    task_run(run_for_each_collection, &(BackgroundJob){engine, maintain, "maintenance"},
             &(Error){0});
}
