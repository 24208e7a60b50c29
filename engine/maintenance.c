#include "engine/maintenance.h"

#include "base/log.h"
#include "engine/images.h"
#include "engine/tuning.h"

#include <stdlib.h>

/* A snapshot of those contents in new regions, without indexes. */
static Snapshot *assemble(Collection *collection, Task *task, const Contents *contents) {
    Draft *draft =
        draft_begin(task, draft_empty_snapshot(task, collection->shared->text, collection->serial,
                                               &collection->discards));
    draft_follow(draft, contents);
    draft_finish(draft);
    draft_commit(draft);
    return draft->next;
}

typedef struct {
    Collection *collection;
    Images images;
} Opening;

static void read_index_list(Task *task, void *context) {
    Opening *opening = context;
    Collection *collection = opening->collection;
    collection->last_tuning = tuning_last_id(collection, task);
    opening->images = images_get_list(collection->shared->store, &task->arena, collection->serial,
                                      &collection->mined);
}

static void read_log(Task *task, void *context) {
    Collection *collection = context;
    query_log_restore(collection->log, task, shared_log_limits(collection->shared),
                      collection->mined);
}

static void open_collection(Task *task, void *context) {
    Collection *collection = context;
    Shared *shared = collection->shared;
    Contents contents = {0};
    catalogue_read_head(shared->store, &task->arena, collection->serial, &contents);
    catalogue_read_rest(shared->store, &task->arena, collection->serial, &contents);
    Opening opening = {collection, {0}};
    bool lost = !task_try(task, read_index_list, &opening);
    if (lost)
        log_event(LOG_WARNING, "%s: the stored indexes cannot be read and will be rebuilt: %s",
                  collection->name, task->error.message);
    if (!task_try(task, read_log, collection))
        log_event(LOG_WARNING, "%s: the query log cannot be read: %s", collection->name,
                  task->error.message);
    collection_publish(collection,
                       images_attach(task, assemble(collection, task, &contents), &opening.images,
                                     shared->helpers, &lost),
                       NULL);
    collection->tuned_budget = shared_options(shared).budget;
    collection->next_expiry = opening.images.count ? clock_wall() + 60 * SECOND : 0;
    for (size_t i = 0; i < opening.images.count; i++)
        collection->tuned_version =
            MAX(collection->tuned_version, opening.images.items[i].record.image_version);
    if (lost)
        atomic_store(&collection->needs_rebuilding, true);
}

void maintenance_open(Collection *collection) {
    atomic_store(&collection->exists, true);
    atomic_store(&collection->needs_tidying, true);
    if (collection_locked(&collection->writing, open_collection, collection, &collection->damage))
        return;
    error_prefix(&collection->damage, "the collection %s cannot be opened: ", collection->name);
    log_event(LOG_ERROR, "%s", collection->damage.message);
}

typedef struct {
    Collection *collection;
    const Snapshot *compact;
} Compaction;

/* Applies the writes that came during the compaction. Those writes have already queued the
 * blocks of the documents that they removed for deletion, so this draft's own list is dropped. */
static void catch_up(Task *task, void *context) {
    const Compaction *compaction = context;
    Contents contents =
        catalogue_of_snapshot(&task->arena, collection_snapshot(compaction->collection, task));
    Draft *draft = draft_begin(task, compaction->compact);
    draft_follow(draft, &contents);
    draft_finish(draft);
    draft_commit(draft);
    collection_publish(compaction->collection, draft->next, NULL);
}

static void compact_in_memory(Task *task, void *context) {
    Collection *collection = context;
    task->cancelled = &collection->shared->stopping;
    const Snapshot *old = collection_snapshot(collection, task);
    Contents contents = catalogue_of_snapshot(&task->arena, old);
    Images images = {0};
    for (const Index *index = old->indexes.items; index < old->indexes.items + old->indexes.count;
         index++)
        if (index->path->load)
            VECTOR_PUSH(&task->arena, &images, images_of_index(&task->arena, old, index));
    bool lost = false;
    Compaction compaction = {collection, images_attach(task, assemble(collection, task, &contents),
                                                       &images, NULL, &lost)};
    if (!collection_locked(&collection->writing, catch_up, &compaction, &task->error))
        task_raise(task);
    if (lost)
        atomic_store(&collection->needs_rebuilding, true);
}

static void free_discards(void *list) {
    discards_free(list);
}

void maintenance_discard(Collection *collection, Task *task) {
    /* Bounds the memory of one batch. */
    enum { DISCARDS_PER_BATCH = 1024 };
    Store *store = collection->shared->store;
    Discard *list = atomic_exchange(&collection->discards, NULL);
    if (list)
        task_defer(task, free_discards, list);
    while (list) {
        ArenaMark mark = arena_mark(&task->arena);
        Batch batch = batch_in(&task->arena);
        for (size_t i = 0; list && i < DISCARDS_PER_BATCH; i++, list = list->next) {
            text_cache_forget(collection->shared->text, &list->document);
            catalogue_discard(&batch, store, collection->serial, list->document.serial);
        }
        store_write(store, &batch);
        arena_rewind(&task->arena, mark);
    }
}

void maintenance_compact(Collection *collection, Task *task) {
    if (!collection_locked(&collection->tuning, compact_in_memory, collection, &task->error))
        task_raise(task);
    atomic_store(&collection->needs_tidying, true);
    atomic_store(&collection->needs_shrinking, true);
    atomic_fetch_add(&collection->shared->compactions, 1);
    log_event(LOG_DEBUG, "%s: compacted", collection->name);
}

static bool is_stale(const Index *index, const Snapshot *snapshot) {
    /* A start catches up with this many nodes in a few milliseconds. Beyond that, an image is
     * written again each time the data has grown by a quarter, so all writing stays linear in the
     * data. */
    enum { NODES_CAUGHT_UP_QUICKLY = 1 << 16 };
    const IndexRecord *record = &index->name->record;
    const Graph *graph = &snapshot->graph;
    if (!record->image || record->image_version == snapshot->version)
        return false;
    NodeId newer = 0;
    for (size_t i = graph->documents.count;
         i > 0 && graph->documents.items[i - 1].info.version > record->image_version; i--)
        newer += graph->documents.items[i - 1].info.node_count;
    return newer > NODES_CAUGHT_UP_QUICKLY + record->image_nodes / 4;
}

static void refresh_images(Task *task, void *context) {
    Collection *collection = context;
    Store *store = collection->shared->store;
    const Snapshot *snapshot = collection_snapshot(collection, task);
    bool refreshed = atomic_exchange(&collection->needs_listing, false);
    for (const Index *index = snapshot->indexes.items;
         index < snapshot->indexes.items + snapshot->indexes.count; index++) {
        if (!is_stale(index, snapshot))
            continue;
        images_store(store, task, snapshot, index);
        refreshed = true;
    }
    if (!refreshed)
        return;
    Batch batch = batch_in(&task->arena);
    images_put_list(&batch, snapshot, collection->mined);
    store_write(store, &batch);
}

static void fit_budget(Task *task, void *context) {
    Collection *collection = context;
    const Snapshot *current = collection_snapshot(collection, task);
    collection_publish(
        collection, snapshot_create(task, current, current->indexes.items, current->indexes.count),
        NULL);
}

typedef struct {
    Collection *collection;
    uint64_t version;
    bool mostly_dead;
    bool over_budget;
} Inspection;

/* A compaction costs by the live nodes, so it waits until a third of all are dead. A tiny
 * collection would reach that with every write, hence LEAST_DEAD_TO_COMPACT. */
static void inspect(Task *task, void *context) {
    enum { LEAST_DEAD_TO_COMPACT = 256 };
    Inspection *inspection = context;
    const Snapshot *snapshot = collection_snapshot(inspection->collection, task);
    inspection->version = snapshot->version;
    inspection->mostly_dead = snapshot->graph.dead_count > LEAST_DEAD_TO_COMPACT &&
                              snapshot->graph.dead_count >= snapshot->graph.count / 3;
    inspection->over_budget =
        index_set_bytes(&snapshot->indexes) > collection_budget(inspection->collection, snapshot);
}

/* Compacts the disk and returns free memory. Both slow writes down, so they wait for a pause in
 * the writes, but no longer than `longest_delay`. */
static void tidy(Collection *collection, Task *task, uint64_t version) {
    const Micros longest_delay = 30 * SECOND;
    bool quiet = version == collection->inspected_version;
    collection->inspected_version = version;
    if (!quiet && clock_steady() < collection->tidied_at + longest_delay)
        return;
    collection->tidied_at = clock_steady();
    Store *store = collection->shared->store;
    if ((version != collection->refreshed_version || atomic_load(&collection->needs_listing)) &&
        !collection_locked(&collection->tuning, refresh_images, collection, &task->error))
        task_raise(task);
    collection->refreshed_version = version;
    bool shrinks = atomic_exchange(&collection->needs_shrinking, false);
    if (!atomic_exchange(&collection->needs_tidying, false) && !shrinks)
        return;
    store_flush(store);
    for (const char *kind = shrinks ? "dui" KEY_BLOCK_KINDS : ""; *kind; kind++)
        store_compact(store, task, key_of(&task->arena, (KeyKind)*kind, collection->serial));
    memory_trim();
}

void maintenance_run(Collection *collection, Collections neighbours, Task *task) {
    Inspection inspection = {.collection = collection};
    if (!task_run(inspect, &inspection, &task->error))
        task_raise(task);
    if (inspection.over_budget &&
        !collection_locked(&collection->writing, fit_budget, collection, &task->error))
        task_raise(task);
    if (inspection.mostly_dead)
        maintenance_compact(collection, task);
    if (atomic_exchange(&collection->needs_rebuilding, false)) {
        atomic_store(&collection->needs_tuning, true);
        tuning_run(collection, neighbours, task, TUNE_ON_SCHEDULE, NULL);
    }
    maintenance_discard(collection, task);
    tidy(collection, task, inspection.version);
}

typedef struct {
    Collection *collection;
    const Snapshot *snapshot;
    const Index *index;
} Check;

static void check_nodes_and_references(Task *task, void *context) {
    const Check *check = context;
    const Graph *graph = &check->snapshot->graph;
    Contents contents = catalogue_of_snapshot(&task->arena, check->snapshot);
    const Graph *stored = &assemble(check->collection, task, &contents)->graph;
    Walk walk = {.graph = graph, .arena = &task->arena};
    NodeRange rest = graph_all(graph);
    NodeId twin = 0;
    for (NodeRange live; graph_next_live(graph, &rest, &live);)
        for (NodeId node = live.first; node < live.end; node++, twin++)
            access_path_require(&walk,
                                graph_kind(graph, node) == graph_kind(stored, twin) &&
                                    graph->ends[node] - node == stored->ends[twin] - twin &&
                                    graph->offsets[node] == stored->offsets[twin],
                                "the nodes are those stored");
    access_path_require(&walk,
                        graph->targets.count == stored->targets.count &&
                            graph->sources.count == stored->targets.count,
                        "there are as many references as the documents, rules and links make");
    PAIR_SET_EVERY (edge, &graph->targets) {
        Pair same = pair_of(catalogue_node(stored, catalogue_address(graph, pair_key(*edge.at))),
                            catalogue_node(stored, catalogue_address(graph, pair_value(*edge.at))));
        access_path_require(&walk,
                            pair_set_contains(&stored->targets, same) &&
                                pair_set_contains(&graph->sources, pair_flip(*edge.at)),
                            "each reference has an origin");
    }
}

/* Past the cache, so that it is the disk that is read. */
static void check_text(Task *task, void *context) {
    const Check *check = context;
    Contents contents = catalogue_of_snapshot(&task->arena, check->snapshot);
    ArenaMark mark = arena_mark(&task->arena);
    for (const CatalogueEntry *entry = contents.documents.items;
         entry < contents.documents.items + contents.documents.count; entry++) {
        for (Heap heap = 0; heap < HEAP_COUNT; heap++) {
            for (uint64_t offset = 0; offset < entry->info.heap_sizes[heap];
                 offset += TEXT_BLOCK_SIZE) {
                Text block = blocks_get(&check->snapshot->graph, &task->arena, entry->info.serial,
                                        block_of_heap(heap, offset));
                if (block.length != MIN(TEXT_BLOCK_SIZE, entry->info.heap_sizes[heap] - offset))
                    task_fail(task, ERROR_DAMAGED, "the text of %.*s has a block of the wrong size",
                              TEXT_BRIEF(entry->name));
                arena_rewind(&task->arena, mark);
            }
        }
    }
}

static void check_index(Task *task, void *context) {
    const Check *check = context;
    check->index->path->verify(check->index->state,
                               &(Walk){.graph = &check->snapshot->graph, .arena = &task->arena});
}

static bool run_check(TaskBody *body, Check *check, const char *subject, Json *json) {
    Error error;
    bool passed = task_run(body, check, &error);
    json_open_object(json, NULL);
    json_string(json, "subject", subject);
    if (check->index && check->index->name->target.length)
        json_text(json, "target", check->index->name->target);
    json_boolean(json, "ok", passed);
    if (!passed)
        json_string(json, "fault", error.message);
    json_close_object(json);
    return passed;
}

void maintenance_check(Collection *collection, Json *json) {
    Check check = {collection, collection_snapshot(collection, json->out->arena->task), NULL};
    const IndexSet *indexes = &check.snapshot->indexes;
    json_open_array(json, "checks");
    bool passed = run_check(check_nodes_and_references, &check, "nodes and references", json);
    passed &= run_check(check_text, &check, "text", json);
    for (size_t i = 0; i < indexes->count; i++) {
        check.index = &indexes->items[i];
        if (indexes->items[i].path->verify)
            passed &= run_check(check_index, &check, indexes->items[i].path->name, json);
    }
    json_close_array(json);
    json_boolean(json, "ok", passed);
    atomic_store(&collection->needs_tidying, true);
}
