#include "engine/tuning.h"

#include "base/log.h"
#include "base/threads/lock.h"
#include "engine/draft.h"
#include "engine/images.h"
#include "engine/neighbours.h"
#include "engine/pieces.h"
#include "miner/mining.h"

#include <assert.h>
#include <stdlib.h>

/* These bound the history, which GET C/tunings gives in one piece. */
enum { RECORDS_KEPT = 200, CHANGES_RECORDED = 1000 };

/* An index that the tuning has built, or the changed pieces of one that it retunes in place. */
typedef struct {
    Index index;
    const Index
        *retuned; /* the index to change, in the tuning's snapshot; NULL for a whole new one */
    const void *plan;
    Text pieces; /* a bundle, for `retuned` */
} Build;

typedef struct {
    Collection *collection;
    Collections neighbours;
    TuningKind kind;
    const AccessPath *path; /* to build untuned */
    Task *task;
    Snapshot *snapshot; /* that it builds on */
    Micros started;
    uint64_t queries; /* of the workload */
    uint64_t visited; /* see IndexEdit */
    size_t built_bytes;
    VECTOR(Build) builds;
    Advice advice;
    bool recorded;
    char *record; /* from malloc, since it outlives the tuning's tasks */
} Tuning;

static size_t build(void *context, const Proposal *proposal, const Index *existing, size_t room,
                    Index *index) {
    Tuning *tuning = context;
    task_check(tuning->task);
    const Index *retuned = proposal->path->retune ? existing : NULL;
    size_t kept = retuned ? retuned->bytes - proposal->freed_bytes : 0;
    BuiltIndex built = images_build_index(tuning->task, tuning->snapshot, proposal, existing,
                                          room - MIN(room, kept));
    *index = built.index;
    VECTOR_PUSH(&tuning->task->arena, &tuning->builds,
                (Build){built.index, retuned, proposal->plan, {0}});
    tuning->visited += built.visited;
    tuning->built_bytes += built.index.bytes;
    if (built.too_large)
        return room + 1;
    return built.pays ? kept + built.index.bytes : SIZE_MAX;
}

/* NULL for an index that the tuning keeps as it is. */
static Build *build_of(const Tuning *tuning, const Index *index) {
    for (size_t i = 0; i < tuning->builds.count; i++)
        if (tuning->builds.items[i].index.region == index->region)
            return &tuning->builds.items[i];
    return NULL;
}

static void discard(void *context, const Index *built) {
    Tuning *tuning = context;
    Build *place = build_of(tuning, built);
    *place = tuning->builds.items[--tuning->builds.count];
    task_keep(tuning->task, built->region);
    region_release(built->region);
}

/* Of an index in pieces, only the changed ones are written. One that a release of format 1 stored
 * whole is first stored again, in pieces. */
static void store_build(const Tuning *tuning, Build *build) {
    Store *store = tuning->collection->shared->store;
    Task *task = tuning->task;
    if (!build->retuned || !build->index.path->list_pieces) {
        images_store(store, task, tuning->snapshot, &build->index);
        return;
    }
    const IndexRecord *record = &build->retuned->name->record;
    if (record->image_size)
        images_store(store, task, tuning->snapshot, build->retuned);
    build->pieces = pieces_bundle(&task->arena, tuning->snapshot, &build->index);
    pieces_store(store, task, images_key(&task->arena, &tuning->snapshot->graph, record),
                 build->pieces);
}

/* Changes the draft's version of an index in place, and deletes the pieces that it loses. */
static void retune(Tuning *tuning, const Build *build, Draft *draft, Index *index, Batch *batch) {
    const Graph *graph = &draft->next->graph;
    IndexEdit edit = {index->region, graph, task_new_arena(draft->task), &draft->next->indexes, 0};
    PairList before =
        index->path->list_pieces ? pieces_ids(batch->arena, graph, index) : (PairList){0};
    index->state = region_writable(index->region, index->state);
    index->path->retune(index->state, &edit, build->plan);
    IndexRecord *record = &index->name->record;
    if (index->path->list_pieces) {
        pieces_load(index, &edit, build->pieces);
        PairList after = pieces_ids(batch->arena, graph, index);
        pieces_delete(batch, images_key(batch->arena, graph, record), &before, &after);
        record->wanted_at = build->index.name->record.wanted_at;
    } else {
        *record = build->index.name->record;
    }
    atomic_store(&index->name->worth, atomic_load(&build->index.name->worth));
    index->bytes = region_bytes(index->region);
    tuning->visited += edit.visited;
    arena_free(edit.arena);
}

/* Writes may have come while the tuning ran. An index that it keeps or retunes has followed them,
 * unless they have pushed it out of the budget. A new one is read back from the store and catches
 * up, as after a restart. Returns false if the index is not to be had. */
static bool bring_up_to_date(Tuning *tuning, Draft *draft, Index *index, Batch *batch) {
    const Snapshot *next = draft->next;
    const Build *build = build_of(tuning, index);
    if (build && !build->retuned) {
        Image image = images_stored(&build->index);
        *index = build->index;
        return next->version == tuning->snapshot->version ||
               images_read_index(draft->task, next, &image, index);
    }
    const Index *current = index_set_same(&next->indexes, build ? build->retuned : index);
    if (!current)
        return false;
    Index *own = &next->indexes.items[current - next->indexes.items];
    if (build)
        retune(tuning, build, draft, own, batch);
    *index = *own;
    return true;
}

static Text write_record(Tuning *tuning, Task *task) {
    Buffer out = buffer_in(&task->arena);
    Json json = json_into(&out);
    json_open_object(&json, NULL);
    json_integer(&json, "id", tuning->collection->last_tuning + 1);
    json_time(&json, "at", clock_wall());
    json_string(&json, "trigger", tuning->kind == TUNE_ON_SCHEDULE ? "schedule" : "request");
    json_boolean(&json, "dry_run", tuning->kind == TUNE_DRY_RUN);
    json_integer(&json, "version", tuning->snapshot->version);
    json_integer(&json, "queries", tuning->queries);
    json_integer(&json, "took_us", (uint64_t)(clock_steady() - tuning->started));
    json_integer(&json, "visited", tuning->visited);
    json_integer(&json, "change_count", tuning->advice.changes.count);
    json_open_array(&json, "changes");
    for (size_t i = 0; i < MIN(tuning->advice.changes.count, CHANGES_RECORDED); i++) {
        const IndexChange *change = &tuning->advice.changes.items[i];
        json_open_object(&json, NULL);
        json_string(&json, "index", change->path->name);
        json_string(&json, "action", change->change.action);
        json_text(&json, "target", change->change.target);
        if (change->type && *change->type)
            json_string(&json, "type", change->type);
        if (change->foreign)
            json_string(&json, "collection", change->foreign->collection);
        json_text(&json, "reason", change->change.reason);
        json_close_object(&json);
    }
    json_close_array(&json);
    json_close_object(&json);
    tuning->record = task_require(task, strdup(buffer_string(&out)));
    return buffer_text(&out);
}

static void publish(Task *task, void *context) {
    Tuning *tuning = context;
    Collection *collection = tuning->collection;
    Draft *draft = draft_begin(task, collection_snapshot(collection, task));
    Batch batch = batch_in(&task->arena);
    VECTOR(Index) indexes = {0};
    for (size_t i = 0; i < tuning->advice.indexes.count; i++) {
        Index index = tuning->advice.indexes.items[i];
        if (bring_up_to_date(tuning, draft, &index, &batch))
            VECTOR_PUSH(&task->arena, &indexes, index);
    }
    Snapshot *next = snapshot_create(task, draft->next, indexes.items, indexes.count);
    images_put_list(&batch, next, collection->mined);
    uint64_t id = collection->last_tuning + 1;
    if (tuning->recorded)
        batch_put(&batch, key_numbered(&task->arena, KEY_TUNING, collection->serial, id),
                  write_record(tuning, task));
    if (tuning->recorded && id > RECORDS_KEPT)
        batch_delete(&batch,
                     key_numbered(&task->arena, KEY_TUNING, collection->serial, id - RECORDS_KEPT));
    store_commit(collection->shared->store, &batch);
    collection->last_tuning += tuning->recorded;
    draft_commit(draft);
    collection_publish(collection, next, draft);
}

/* Less leaves too little behind to be worth a flush of the store and a pass over the heap. */
static bool has_built_much(const Tuning *tuning) {
    return tuning->built_bytes >= MIB;
}

static void put_in_force(Tuning *tuning) {
    Collection *collection = tuning->collection;
    assert(lock_is_held(&collection->tuning));
    store_recover(collection->shared->store);
    for (size_t i = 0; i < tuning->advice.indexes.count; i++) {
        Build *build = build_of(tuning, &tuning->advice.indexes.items[i]);
        if (build)
            store_build(tuning, build);
    }
    neighbours_evict(collection, tuning->neighbours, tuning->task, &tuning->advice);
    if (!collection_locked(&collection->writing, publish, tuning, &tuning->task->error))
        task_raise(tuning->task);
    if (has_built_much(tuning))
        atomic_store(&collection->needs_tidying, true);
}

static bool has_news(Collection *collection, const Snapshot *snapshot,
                     const EngineOptions *options) {
    uint64_t length = query_log_length(collection->log);
    bool expires = collection->next_expiry && clock_wall() >= collection->next_expiry;
    return atomic_load(&collection->needs_tuning) || expires || length != collection->mined ||
           (length && (snapshot->version != collection->tuned_version ||
                       options->budget != collection->tuned_budget));
}

static void note_round(Tuning *tuning, const Advisor *advisor, const EngineOptions *options) {
    Collection *collection = tuning->collection;
    collection->tuned_version = tuning->snapshot->version;
    collection->tuned_budget = options->budget;
    collection->next_expiry = 0;
    for (const Index *index = tuning->advice.indexes.items;
         index < tuning->advice.indexes.items + tuning->advice.indexes.count; index++) {
        Micros wanted_at = (Micros)index->name->record.wanted_at;
        if (index->path->traits & PATH_LINGERS && wanted_at < advisor->now &&
            (!collection->next_expiry || wanted_at + advisor->idle < collection->next_expiry))
            collection->next_expiry = wanted_at + advisor->idle;
    }
}

static void begin(Tuning *tuning, Task *task) {
    task->cancelled = &tuning->collection->shared->stopping;
    tuning->task = task;
    tuning->snapshot = collection_snapshot(tuning->collection, task);
}

static void tune(Task *task, void *context) {
    Tuning *tuning = context;
    Collection *collection = tuning->collection;
    tuning->started = clock_steady();
    EngineOptions options = shared_options(collection->shared);
    LogLimits limits = {options.window, options.retain};
    query_log_flush(collection->log, limits);
    begin(tuning, task);
    const Snapshot *snapshot = tuning->snapshot;
    bool dry = tuning->kind == TUNE_DRY_RUN;
    if (tuning->kind == TUNE_ON_SCHEDULE && !has_news(collection, snapshot, &options))
        return;
    ShapeCounts shapes =
        query_log_shapes(collection->log, &task->arena, limits, dry ? NULL : &collection->mined);
    Workload workload =
        mining_read_workload(&task->arena, &snapshot->graph, snapshot->settings->namespaces,
                             &shapes, options.min_support);
    Advisor advisor = {{&task->arena, &snapshot->graph, &snapshot->indexes, &workload},
                       neighbours_indexes(collection, tuning->neighbours, task),
                       options.budget,
                       clock_wall(),
                       options.idle,
                       collection->outcomes,
                       dry ? NULL : build,
                       discard,
                       tuning};
    if (!dry)
        atomic_store(&collection->needs_tuning, true); /* until it has come through */
    tuning->advice = advisor_advise(&advisor);
    tuning->queries = workload.queries;
    tuning->recorded = tuning->kind != TUNE_ON_SCHEDULE || tuning->advice.changes.count;
    if (dry) {
        write_record(tuning, task);
        return;
    }
    put_in_force(tuning);
    note_round(tuning, &advisor, &options);
    atomic_store(&collection->needs_tuning, false);
    atomic_store(&collection->too_large, 0);
    atomic_fetch_add(&collection->shared->tunings, 1);
    log_event(tuning->advice.changes.count ? LOG_INFO : LOG_DEBUG,
              "%s: tuned to %llu queries in %lld ms, with %zu changes", collection->name,
              (unsigned long long)workload.queries,
              (long long)((clock_steady() - tuning->started) / MILLISECOND),
              tuning->advice.changes.count);
}

void tuning_run(Collection *collection, Collections neighbours, Task *task, TuningKind kind,
                Buffer *out) {
    Tuning tuning = {.collection = collection, .neighbours = neighbours, .kind = kind};
    bool tuned = collection_locked(&collection->tuning, tune, &tuning, &task->error);
    task_defer(task, free, tuning.record);
    if (!tuned)
        task_raise(task);
    if (has_built_much(&tuning))
        memory_trim();
    if (out)
        buffer_add_string(out, tuning.record);
}

static unsigned bit_of(const AccessPath *path) {
    unsigned position = 0;
    while (access_paths[position] != path)
        position++;
    return 1U << position;
}

bool tuning_lacks(Collection *collection, const Snapshot *snapshot, const AccessPath *path) {
    return path && path->traits & PATH_UNTUNED &&
           !index_set_find(&snapshot->indexes, path, TEXT(""), "") &&
           !(atomic_load(&collection->too_large) & bit_of(path));
}

static void build_untuned(Task *task, void *context) {
    Tuning *tuning = context;
    Collection *collection = tuning->collection;
    begin(tuning, task);
    const Snapshot *snapshot = tuning->snapshot;
    if (!tuning_lacks(collection, snapshot, tuning->path))
        return;
    size_t budget = collection_budget(collection, snapshot);
    size_t room = budget - MIN(budget, index_set_bytes(&snapshot->indexes));
    Index built;
    if (!room || build(tuning, &(Proposal){.path = tuning->path, .target = TEXT("")}, NULL, room,
                       &built) > room) {
        atomic_fetch_or(&collection->too_large, bit_of(tuning->path));
        return;
    }
    built.name->record.wanted_at = (uint64_t)clock_wall();
    for (size_t i = 0; i < snapshot->indexes.count; i++)
        VECTOR_PUSH(&task->arena, &tuning->advice.indexes, snapshot->indexes.items[i]);
    VECTOR_PUSH(&task->arena, &tuning->advice.indexes, built);
    put_in_force(tuning);
}

/* A failure, such as a full disk, is only logged: the query can run without the index. */
void tuning_build_untuned(Collection *collection, Task *task, const AccessPath *path) {
    if (collection_locked(&collection->tuning, build_untuned,
                          &(Tuning){.collection = collection, .path = path}, &task->error))
        return;
    log_event(LOG_WARNING, "%s: the %s index was not built: %s", collection->name, path->name,
              task->error.message);
    atomic_fetch_or(&collection->too_large, bit_of(path));
}

typedef struct {
    Arena *arena;
    TextList records;
    uint64_t last;
} History;

static bool read_record(void *context, Text rest, Text value) {
    History *history = context;
    history->last = key_next_number(history->arena->task, &rest);
    VECTOR_PUSH(history->arena, &history->records, text_copy(history->arena, value));
    return true;
}

static History read_history(const Collection *collection, Task *task) {
    History history = {.arena = &task->arena};
    store_scan(collection->shared->store, task,
               key_of(&task->arena, KEY_TUNING, collection->serial), TEXT(""), read_record,
               &history);
    return history;
}

uint64_t tuning_last_id(Collection *collection, Task *task) {
    return read_history(collection, task).last;
}

void tuning_write_history(Collection *collection, Json *json) {
    History history = read_history(collection, json->out->arena->task);
    json_open_array(json, "tunings");
    for (size_t i = history.records.count; i > 0; i--)
        json_raw(json, NULL, history.records.items[i - 1]);
    json_close_array(json);
}
