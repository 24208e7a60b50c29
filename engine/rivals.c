#include "engine/rivals.h"

#include "base/log.h"
#include "engine/engine.h"

/* A workload stays as it is while no queries come, so its claim on the budget has to fade. */
static double liveliness(Collection *collection, Micros now) {
    const double half_time = 600.0 * SECOND;
    query_log_flush(collection->log, commons_log_limits(collection->commons));
    return half_time / (half_time + (double)MAX(now - query_log_last_time(collection->log), 0));
}

Rivals rivals_of(Collection *collection, Task *task) {
    Collections all = engine_neighbours(collection, task);
    Micros now = clock_wall();
    double own = liveliness(collection, now);
    Rivals rivals = {0};
    for (size_t i = 0; i < all.count; i++) {
        Collection *other = all.items[i];
        if (other == collection || other->damage.code)
            continue;
        double weight = liveliness(other, now) / own;
        const IndexSet *set = &collection_snapshot(other, task)->indexes;
        for (const Index *index = set->items; index < set->items + set->count; index++)
            if (!(index->path->traits & PATH_ALWAYS))
                VECTOR_PUSH(&task->arena, &rivals,
                            (Rival){index, weight * atomic_load(&index->name->worth), other->name});
    }
    return rivals;
}

typedef struct {
    const Collection *winner;
    Collection *loser;
    const Index *index;
} Eviction;

/* A tuning of its own may have replaced or dropped the index meanwhile. */
static void evict(Task *task, void *context) {
    const Eviction *eviction = context;
    Collection *loser = eviction->loser;
    const Snapshot *current = collection_snapshot(loser, task);
    const Index *index = index_set_same(&current->indexes, eviction->index);
    if (!index)
        return;
    Snapshot *next = snapshot_create(task, current, current->indexes.items, current->indexes.count);
    snapshot_drop_index(next, (size_t)(index - current->indexes.items));
    collection_publish(loser, next, NULL);
    atomic_store(&loser->needs_listing, true);
    log_event(LOG_INFO, "%s: dropped the %s index %s, since %s has better use for its memory",
              loser->name, index->path->name, index->name->target.bytes, eviction->winner->name);
}

void rivals_evict(Collection *collection, Task *task, const Advice *advice) {
    Collections all = engine_neighbours(collection, task);
    for (size_t i = 0; i < advice->changes.count; i++) {
        const Rival *rival = advice->changes.items[i].rival;
        for (size_t j = 0; rival && j < all.count; j++) {
            Eviction eviction = {collection, all.items[j], rival->index};
            if (strcmp(eviction.loser->name, rival->collection) == 0 &&
                !collection_locked(&eviction.loser->writing, evict, &eviction, &task->error))
                task_raise(task);
        }
    }
}
