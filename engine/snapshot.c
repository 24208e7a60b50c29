#include "engine/snapshot.h"

#include <assert.h>
#include <stdlib.h>

static void release(void *snapshot) {
    snapshot_release(snapshot);
}

Snapshot *snapshot_adopt(Task *task, Snapshot *snapshot) {
    task_defer(task, release, snapshot);
    return snapshot;
}

Snapshot *snapshot_create(Task *task, const Snapshot *model, const Index *indexes, size_t count) {
    Snapshot *snapshot = task_require(task, malloc(sizeof *snapshot + count * sizeof(Index)));
    *snapshot = (Snapshot){.references = 1,
                           .version = model->version,
                           .region = region_retain(model->region),
                           .graph = model->graph,
                           .settings = settings_retain(model->settings),
                           .rules = model->rules,
                           .links = model->links,
                           .links_back = model->links_back,
                           .indexes.items = (Index *)(snapshot + 1),
                           .discards = model->discards};
    for (const AccessPath *const *path = access_paths; *path; path++) {
        for (size_t i = 0; i < count; i++) {
            if (indexes[i].path != *path)
                continue;
            region_retain(indexes[i].region);
            snapshot->indexes.items[snapshot->indexes.count++] = indexes[i];
        }
    }
    return snapshot_adopt(task, snapshot);
}

void snapshot_drop_index(Snapshot *snapshot, size_t position) {
    assert(position < snapshot->indexes.count);
    IndexSet *set = &snapshot->indexes;
    region_release(set->items[position].region);
    memmove(set->items + position, set->items + position + 1,
            (--set->count - position) * sizeof(Index));
}

Snapshot *snapshot_retain(Snapshot *snapshot) {
    atomic_fetch_add_explicit(&snapshot->references, 1, memory_order_relaxed);
    return snapshot;
}

void snapshot_release(Snapshot *snapshot) {
    while (snapshot && atomic_fetch_sub(&snapshot->references, 1) == 1) {
        Snapshot *newer = snapshot->newer;
        for (size_t i = 0; i < snapshot->indexes.count; i++)
            region_release(snapshot->indexes.items[i].region);
        region_release(snapshot->region);
        region_free_garbage(snapshot->garbage);
        settings_release(snapshot->settings);
        discards_add(snapshot->discards, snapshot->replaced);
        free(snapshot);
        snapshot = newer;
    }
}

void discards_add(Discards *discards, Discard *list) {
    if (!list)
        return;
    Discard *last = list;
    while (last->next)
        last = last->next;
    last->next = atomic_load(discards);
    while (!atomic_compare_exchange_weak(discards, &last->next, list))
        continue;
}

void discards_free(Discard *list) {
    for (Discard *next; list; list = next) {
        next = list->next;
        free(list);
    }
}
