#include "engine/collection.h"

#include "base/log.h"
#include "base/threads/lock.h"
#include "engine/images.h"

#include <assert.h>
#include <ctype.h>
#include <stdlib.h>

EngineOptions shared_options(Shared *shared) {
    pthread_mutex_lock(&shared->accounts);
    EngineOptions options = shared->options;
    pthread_mutex_unlock(&shared->accounts);
    return options;
}

void collection_check_name(Task *task, Text name) {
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

void collection_fail_as_missing(Task *task, Text name) {
    task_fail(task, ERROR_NOT_FOUND, "there is no collection %.*s; load a document to create it",
              TEXT_BRIEF(name));
}

static void start_empty(Task *task, void *context) {
    Collection *collection = context;
    const Snapshot *empty = draft_empty_snapshot(task, collection->shared->text, collection->serial,
                                                 &collection->discards);
    collection->current =
        snapshot_retain(images_attach(task, empty, &(Images){0}, NULL, &(bool){0}));
}

Collection *collection_create(Shared *shared, Text name, uint64_t serial) {
    Collection *collection = calloc(1, sizeof *collection);
    if (!collection)
        return NULL;
    collection->shared = shared;
    collection->serial = collection->identity = serial;
    memcpy(collection->name, name.bytes, MIN(name.length, COLLECTION_NAME_SIZE - 1));
    pthread_mutex_init(&collection->current_lock, NULL);
    pthread_mutex_init(&collection->writing, NULL);
    pthread_mutex_init(&collection->tuning, NULL);
    digests_init(&collection->digests);
    collection->log = query_log_create(shared->store, serial);
    if (collection->log && task_run(start_empty, collection, &(Error){0}))
        return collection;
    collection_destroy(collection);
    return NULL;
}

void collection_destroy(Collection *collection) {
    pthread_mutex_lock(&collection->shared->accounts);
    collection->shared->learned_bytes -=
        collection->current ? index_set_bytes(&collection->current->indexes) : 0;
    pthread_mutex_unlock(&collection->shared->accounts);
    snapshot_release(collection->current);
    discards_free(atomic_load(&collection->discards));
    query_log_destroy(collection->log);
    digests_destroy(&collection->digests);
    pthread_mutex_destroy(&collection->current_lock);
    pthread_mutex_destroy(&collection->writing);
    pthread_mutex_destroy(&collection->tuning);
    free(collection);
}

Snapshot *collection_snapshot(Collection *collection, Task *task) {
    if (collection->damage.code) {
        task->error = collection->damage;
        task_raise(task);
    }
    pthread_mutex_lock(&collection->current_lock);
    Snapshot *snapshot = snapshot_retain(collection->current);
    pthread_mutex_unlock(&collection->current_lock);
    return snapshot_adopt(task, snapshot);
}

static size_t budget_locked(Shared *shared, const Snapshot *current) {
    assert(lock_is_held(&shared->accounts));
    size_t others =
        shared->learned_bytes - MIN(shared->learned_bytes, index_set_bytes(&current->indexes));
    return shared->options.budget - MIN(shared->options.budget, others);
}

size_t collection_budget(Collection *collection, const Snapshot *current) {
    pthread_mutex_lock(&collection->shared->accounts);
    size_t budget = budget_locked(collection->shared, current);
    pthread_mutex_unlock(&collection->shared->accounts);
    return budget;
}

static void drop_least_worthwhile(Collection *collection, Snapshot *next) {
    const Index *indexes = next->indexes.items;
    size_t least = SIZE_MAX;
    for (size_t i = 0; i < next->indexes.count; i++)
        if (!(indexes[i].path->traits & PATH_ALWAYS) &&
            (least == SIZE_MAX ||
             atomic_load(&indexes[i].name->worth) <= atomic_load(&indexes[least].name->worth)))
            least = i;
    log_event(LOG_INFO, "%s: dropped the %s index %s, which no longer fits tuning.memory",
              collection->name, indexes[least].path->name, indexes[least].name->target.bytes);
    snapshot_drop_index(next, least);
    atomic_store(&collection->needs_tuning, true);
}

void collection_publish(Collection *collection, Snapshot *next, Draft *draft) {
    assert(lock_is_held(&collection->writing));
    assert(next->version >= collection->current->version);
    assert(!collection->current->newer && !next->newer);
    assert(!draft || draft->committed);
    Shared *shared = collection->shared;
    Snapshot *old = collection->current;
    if (draft) {
        old->garbage = draft->garbage;
        old->replaced = draft->replaced;
        draft->garbage = NULL;
        draft->replaced = NULL;
    }
    old->newer = snapshot_retain(next);
    pthread_mutex_lock(&shared->accounts);
    while (index_set_bytes(&next->indexes) > budget_locked(shared, old))
        drop_least_worthwhile(collection, next);
    shared->learned_bytes += index_set_bytes(&next->indexes) - index_set_bytes(&old->indexes);
    pthread_mutex_lock(&collection->current_lock);
    collection->current = snapshot_retain(next);
    pthread_mutex_unlock(&collection->current_lock);
    pthread_mutex_unlock(&shared->accounts);
    snapshot_release(old);
}

bool collection_locked(pthread_mutex_t *lock, TaskBody *body, void *context, Error *error) {
    pthread_mutex_lock(lock);
    bool done = task_run(body, context, error);
    pthread_mutex_unlock(lock);
    return done;
}
