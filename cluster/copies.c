#include "cluster/copies.h"

#include "base/log.h"
#include "base/threads/lock.h"
#include "scatter/shards.h"
#include "storage/keys.h"
#include <stdio.h>
#include <stdlib.h>

Replica *copies_find_replica(Cluster *cluster, Text name) {
    assert(lock_is_held(&cluster->lock));
    Replica *replica = cluster->replicas;
    while (replica && !text_is(name, replica->name))
        replica = replica->next;
    return replica;
}

/* A collection that appears while the node serves does not make the node unready at once. */
Replica *copies_replica(Cluster *cluster, Text name) {
    Replica *replica = copies_find_replica(cluster, name);
    if (replica || !(replica = calloc(1, sizeof *replica)))
        return replica;
    snprintf(replica->name, sizeof replica->name, "%.*s", TEXT_ARGUMENTS(name));
    replica->cluster = cluster;
    replica->following.replica = replica->filling.replica = replica;
    replica->current_at = cluster->roster ? clock_steady() : 0;
    replica->next = cluster->replicas;
    return cluster->replicas = replica;
}

/* Pins. */

Snapshot *copies_snapshot_at(const Copy *copy, uint64_t version) {
    assert(version <= copy->position.version);
    Collection *collection = copy->collection;
    pthread_mutex_lock(&collection->current_lock);
    Snapshot *found =
        collection->current->version <= version ? snapshot_retain(collection->current) : NULL;
    pthread_mutex_unlock(&collection->current_lock);
    for (const Pin *pin = copy->pins; pin && !found; pin = pin->next)
        if (pin->snapshot->version <= version && version <= pin->until)
            found = snapshot_retain(pin->snapshot);
    return found;
}

void copies_pin(Copy *copy, Snapshot *snapshot, uint64_t until, Micros duration) {
    Pin *pin = copy->pins;
    while (pin && pin->snapshot->version != snapshot->version)
        pin = pin->next;
    if (!pin && (pin = malloc(sizeof *pin))) {
        *pin = (Pin){snapshot_retain(snapshot), .next = copy->pins};
        copy->pins = pin;
    }
    if (!pin)
        return;
    pin->until = MAX(pin->until, until);
    pin->expires = MAX(pin->expires, clock_steady() + duration);
}

static void release_pins(Copy *copy, Micros expired_by) {
    for (Pin **link = &copy->pins; *link;) {
        Pin *pin = *link;
        if (pin->expires > expired_by) {
            link = &pin->next;
            continue;
        }
        *link = pin->next;
        snapshot_release(pin->snapshot);
        free(pin);
    }
}

void copies_expire_pins(Replica *replica) {
    Micros now = clock_steady();
    release_pins(&replica->home, now);
    for (uint32_t shard = 0; shard < replica->shard_count; shard++)
        release_pins(&replica->shards[shard], now);
}

static void end_loan(void *resource) {
    const Loan *loan = resource;
    snapshot_release(loan->snapshot);
    if (loan->collection)
        engine_release(loan->engine, loan->collection);
}

Loan *copies_begin_loan(Cluster *cluster, Task *task) {
    Loan *loan = ARENA_NEW(&task->arena, Loan);
    loan->engine = cluster->engine;
    task_defer(task, end_loan, loan);
    return loan;
}

void copies_lend(const Copy *copy, Snapshot *snapshot, Loan *loan) {
    assert(!loan->collection);
    loan->collection = engine_retain(loan->engine, copy->collection);
    loan->snapshot = snapshot;
}

/* Making and dropping. */

static void drop_collection(Task *task, void *collection) {
    if (atomic_load(&((Collection *)collection)->exists))
        writer_drop(collection, task, (Precondition){0});
}

/* One that the store cannot forget now is found again at the next start. */
static void discard(Engine *engine, Collection *collection) {
    Error error;
    if (!task_run(drop_collection, collection, &error))
        log_event(LOG_WARNING, "%s: its old copy stays on the disk: %s", collection->name,
                  error.message);
    engine_release(engine, collection);
}

void copies_drop(Cluster *cluster, Copy *copy) {
    pthread_mutex_lock(&cluster->lock);
    Copy gone = *copy;
    *copy = (Copy){0};
    cluster->has_news |= gone.collection != NULL;
    pthread_mutex_unlock(&cluster->lock);
    release_pins(&gone, INT64_MAX);
    if (gone.collection)
        discard(cluster->engine, gone.collection);
}

/* The id goes first, so that no shard of the old collection is added meanwhile. */
void copies_start_over(Replica *replica, Task *task, const Head *head) {
    Cluster *cluster = replica->cluster;
    pthread_mutex_lock(&cluster->lock);
    replica->id = 0;
    pthread_mutex_unlock(&cluster->lock);
    copies_drop(cluster, &replica->home);
    for (uint32_t shard = 0; shard < replica->shard_count; shard++)
        copies_drop(cluster, &replica->shards[shard]);
    Copy *shards = head->shards ? task_require(task, calloc(head->shards, sizeof *shards)) : NULL;
    pthread_mutex_lock(&cluster->lock);
    free(replica->shards);
    replica->shards = shards;
    replica->shard_count = head->shards;
    replica->id = head->id;
    pthread_mutex_unlock(&cluster->lock);
}

typedef struct {
    Copy copy;
    Engine *engine;
} NewCopy;

static void abandon(void *resource) {
    const NewCopy *made = resource;
    if (made->copy.collection)
        discard(made->engine, made->copy.collection);
}

Copy *copies_create(Replica *replica, Task *task, int shard, const Head *head) {
    NewCopy *made = ARENA_NEW(&task->arena, NewCopy);
    made->engine = replica->cluster->engine;
    task_defer(task, abandon, made);
    Text name = shard < 0 ? text_of(replica->name)
                          : text_format(&task->arena, "%s/%d", replica->name, shard);
    made->copy.collection = engine_create(made->engine, task, name);
    made->copy.collection->identity = head->id;
    return &made->copy;
}

/* Positions. */

static Text encode_position(Arena *arena, Position position) {
    Buffer out = buffer_in(arena);
    const uint64_t numbers[] = {position.id, position.version, position.chain, position.shards};
    encode_numbers(&out, numbers, COUNT_OF(numbers));
    return buffer_text(&out);
}

Position copies_read_position(const Collection *collection, Task *task) {
    Decoder in = {.task = task};
    if (!store_get(collection->shared->store, &task->arena,
                   key_of(&task->arena, KEY_POSITION, collection->serial), &in.rest))
        return (Position){0};
    Position position = {.id = decode_number(&in)};
    position.version = decode_number(&in);
    position.chain = decode_number(&in);
    position.shards = decode_below(&in, MOST_SHARDS + 1);
    return position;
}

/* A commit that leaves a shard as it was costs no new snapshot. */
void copies_catch_up(Cluster *cluster, Task *task, Copy *copy, const CatchUp *catch_up,
                     const Head *head) {
    Collection *collection = copy->collection;
    Batch unwritten = batch_in(&task->arena);
    for (size_t i = 0; i < catch_up->steps.count; i++) {
        CatchUpStep step = catch_up->steps.items[i];
        Position position = {head->id, step.delta.version, step.chain, head->shards};
        step.delta.position = encode_position(&task->arena, position);
        unwritten.changes.count = 0;
        if (step.is_one_commit && changes_are_none(&step.delta)) {
            batch_put(&unwritten, key_of(&task->arena, KEY_POSITION, collection->serial),
                      step.delta.position);
        } else {
            Snapshot *before =
                head->shards && copy->position.id ? collection_snapshot(collection, task) : NULL;
            pthread_mutex_lock(&cluster->lock);
            if (before)
                copies_pin(copy, before, copy->position.version, cluster->options.timeout);
            pthread_mutex_unlock(&cluster->lock);
            writer_follow(collection, task, &step.delta);
        }
        pthread_mutex_lock(&cluster->lock);
        copy->position = position;
        pthread_cond_broadcast(&cluster->changed);
        pthread_mutex_unlock(&cluster->lock);
    }
    if (unwritten.changes.count)
        store_write(collection->shared->store, &unwritten);
}

/* Returns false if the replica cannot use it. */
static bool adopt(Cluster *cluster, Task *task, Collection *collection) {
    Position position = copies_read_position(collection, task);
    Text shard = text_of(collection->name);
    Text name = text_next_field(&shard, '/');
    unsigned long number = strtoul(shard.length ? shard.bytes : "0", NULL, 10);
    if (!position.id || collection->damage.code || (shard.length && number >= position.shards))
        return false;
    pthread_mutex_lock(&cluster->lock);
    Replica *replica = copies_replica(cluster, name);
    pthread_mutex_unlock(&cluster->lock);
    if (!((Replica *)task_require(task, replica))->id)
        copies_start_over(replica, task, &(Head){.id = position.id, .shards = position.shards});
    Copy *copy = replica->id != position.id ? NULL
                 : shard.length             ? &replica->shards[number]
                                            : &replica->home;
    if (!copy || copy->collection)
        return false;
    collection->identity = position.id;
    *copy = (Copy){engine_retain(cluster->engine, collection), .position = position};
    return true;
}

void copies_open(Cluster *cluster, Task *task) {
    Collections all = engine_collections(cluster->engine, task);
    for (size_t i = 0; i < all.count; i++) {
        if (adopt(cluster, task, all.items[i]))
            continue;
        log_event(LOG_WARNING, "%s: this copy is of no use, and will be made again",
                  all.items[i]->name);
        writer_drop(all.items[i], task, (Precondition){0});
    }
}

static void close_copy(Cluster *cluster, Copy *copy) {
    release_pins(copy, INT64_MAX);
    if (copy->collection)
        engine_release(cluster->engine, copy->collection);
}

void copies_close(Cluster *cluster) {
    for (Replica *replica; (replica = cluster->replicas); free(replica)) {
        cluster->replicas = replica->next;
        close_copy(cluster, &replica->home);
        for (uint32_t shard = 0; shard < replica->shard_count; shard++)
            close_copy(cluster, &replica->shards[shard]);
        free(replica->shards);
    }
}
