#include "engine/engine.h"

#include "base/log.h"
#include "engine/maintenance.h"
#include "engine/tuning.h"

#include <ctype.h>
#include <stdlib.h>

struct Engine {
    Commons commons;      /* first, so that a collection finds its engine */
    pthread_mutex_t lock; /* of the list, and of each collection's users */
    Collection *first;    /* by name; a dropped one stays while it has users */
    size_t count;
};

Commons *engine_commons(Engine *engine) {
    return &engine->commons;
}

static Engine *engine_of(const Collection *collection) {
    return (Engine *)collection->commons;
}

static void insert(Engine *engine, Collection *collection) {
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
           task_require(listing->task, collection_create(&listing->engine->commons, name,
                                                         key_next_number(listing->task, &rest))));
    return true;
}

static void sweep(Task *task, void *store) {
    catalogue_sweep(store, task);
}

static void open_collections(Task *task, void *context) {
    Engine *engine = context;
    Commons *commons = &engine->commons;
    commons->text = task_require(task, text_cache_create(commons->store, commons->options.cache));
    if (pool_cores() > 1)
        commons->helpers = task_require(task, pool_create(pool_cores() - 1, 0));
    if (!task_try(task, sweep, commons->store))
        log_event(LOG_WARNING, "what a crash left behind was not swept: %s", task->error.message);
    store_scan(commons->store, task, key_of_kind(&task->arena, KEY_COLLECTION), TEXT(""),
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
    pthread_mutex_init(&engine->commons.accounts, NULL);
    engine->commons.options = *options;
    engine->commons.store = store_open(folder, error);
    if (engine->commons.store && task_run(open_collections, engine, error))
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
    Commons *commons = &engine->commons;
    for (Collection *collection = engine->first, *next; collection; collection = next) {
        next = collection->next;
        query_log_flush(collection->log, commons_log_limits(commons));
        task_run(discard_blocks, collection, &(Error){0});
        collection_destroy(collection);
    }
    pool_destroy(commons->helpers);
    text_cache_destroy(commons->text);
    store_close(commons->store);
    pthread_mutex_destroy(&commons->accounts);
    pthread_mutex_destroy(&engine->lock);
    free(engine);
}

void engine_set_options(Engine *engine, const EngineOptions *options) {
    pthread_mutex_lock(&engine->commons.accounts);
    engine->commons.options = *options;
    pthread_mutex_unlock(&engine->commons.accounts);
    pthread_mutex_lock(&engine->lock);
    for (Collection *collection = engine->first; collection; collection = collection->next) {
        atomic_store(&collection->needs_tuning, true);
        atomic_store(&collection->too_large, 0);
    }
    pthread_mutex_unlock(&engine->lock);
}

void engine_stop(Engine *engine) {
    atomic_store(&engine->commons.stopping, true);
}

static void purge(Task *task, void *context) {
    const Collection *collection = context;
    Store *store = collection->commons->store;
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

/* The last user of one that does not exist takes it away. */
static void let_go(void *resource) {
    Collection *collection = resource;
    Engine *engine = engine_of(collection);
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

static void check_name(Task *task, Text name) {
    bool valid = name.length && name.length <= COLLECTION_LONGEST_NAME &&
                 isalnum((unsigned char)name.bytes[0]);
    for (size_t i = 1; valid && i < name.length; i++)
        valid = isalnum((unsigned char)name.bytes[i]) || name.bytes[i] == '_' ||
                name.bytes[i] == '.' || name.bytes[i] == '-';
    if (!valid)
        task_fail(
            task, ERROR_BAD_REQUEST,
            "a collection's name is 1 to %d of A-Z a-z 0-9 _ . - and starts with a letter or digit",
            COLLECTION_LONGEST_NAME);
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
    Collection *collection = take(engine, name, to_write, NULL);
    if (!collection) {
        check_name(task, name);
        if (!to_write)
            task_fail(task, ERROR_NOT_FOUND,
                      "there is no collection %.*s; load a document to create it",
                      TEXT_BRIEF(name));
        Collection *made =
            task_require(task, collection_create(&engine->commons, name,
                                                 store_new_serial(engine->commons.store)));
        collection = take(engine, name, true, made);
        if (collection != made)
            collection_destroy(made);
    }
    task_defer(task, let_go, collection);
    return collection;
}

static void let_go_of_all(void *resource) {
    const Collections *collections = resource;
    for (size_t i = 0; i < collections->count; i++)
        let_go(collections->items[i]);
}

Collections engine_collections(Engine *engine, Task *task) {
    Collections *all = ARENA_NEW(&task->arena, Collections);
    task_defer(task, let_go_of_all, all);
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

Collections engine_neighbours(const Collection *collection, Task *task) {
    return engine_collections(engine_of(collection), task);
}

typedef struct {
    Engine *engine;
    TaskBody *body;
    const char *what;
} Rounds;

static void make_rounds(Task *task, void *context) {
    const Rounds *rounds = context;
    Collections all = engine_collections(rounds->engine, task);
    for (size_t i = 0; i < all.count; i++) {
        Error error;
        if (!all.items[i]->damage.code && !task_run(rounds->body, all.items[i], &error) &&
            error.code != ERROR_CANCELLED)
            log_event(LOG_WARNING, "%s: %s failed: %s", all.items[i]->name, rounds->what,
                      error.message);
    }
}

static void flush_log(Task *task, void *context) {
    (void)task;
    Collection *collection = context;
    query_log_flush(collection->log, commons_log_limits(collection->commons));
}

static void tune(Task *task, void *collection) {
    tuning_run(collection, task, TUNE_ON_SCHEDULE, NULL);
}

static void maintain(Task *task, void *collection) {
    maintenance_run(collection, task);
}

void engine_flush_logs(Engine *engine) {
    task_run(make_rounds, &(Rounds){engine, flush_log, "logging"}, &(Error){0});
}

void engine_tune(Engine *engine) {
    task_run(make_rounds, &(Rounds){engine, tune, "tuning"}, &(Error){0});
}

void engine_maintain(Engine *engine) {
    task_run(make_rounds, &(Rounds){engine, maintain, "maintenance"}, &(Error){0});
}
