#include "engine/neighbours.h"

#include "base/log.h"

/* The weight of a collection's claim on the budget: 1 just after a query, a half after ten quiet
 * minutes. Without it an unused collection would keep its indexes, as its workload never changes.
 */
static double activity(Collection *collection, Micros now) {
    const double half_time = 600.0 * SECOND;
    query_log_flush(collection->log, shared_log_limits(collection->shared));
    return half_time / (half_time + (double)MAX(now - query_log_last_time(collection->log), 0));
}

ForeignIndexes neighbours_indexes(Collection *collection, Collections all, Task *task) {
    Micros now = clock_wall();
    double own = activity(collection, now);
    ForeignIndexes foreign_indexes = {0};
    for (size_t i = 0; i < all.count; i++) {
        Collection *other = all.items[i];
        if (other == collection || other->damage.code)
            continue;
        double weight = activity(other, now) / own;
        const IndexSet *set = &collection_snapshot(other, task)->indexes;
        for (const Index *index = set->items; index < set->items + set->count; index++)
            if (!(index->path->traits & PATH_ALWAYS))
                VECTOR_PUSH(
                    &task->arena, &foreign_indexes,
                    (ForeignIndex){index, weight * atomic_load(&index->name->worth), other->name});
    }
    return foreign_indexes;
}

typedef struct {
    const Collection *winner;
    Collection *loser;
    const Index *index;
} Eviction;

/* The neighbour's own tuning may have replaced or dropped the index meanwhile. */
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

void neighbours_evict(const Collection *collection, Collections all, Task *task,
                      const Advice *advice) {
    for (size_t i = 0; i < advice->changes.count; i++) {
        const ForeignIndex *foreign = advice->changes.items[i].foreign;
        for (size_t j = 0; foreign && j < all.count; j++) {
            Eviction eviction = {collection, all.items[j], foreign->index};
            if (strcmp(eviction.loser->name, foreign->collection) == 0 &&
                !collection_locked(&eviction.loser->writing, evict, &eviction, &task->error))
                task_raise(task);
        }
    }
}
