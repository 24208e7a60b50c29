#include "engine/tuning.h"

#include "base/log.h"
#include "base/threads/lock.h"
#include "engine/images.h"
#include "engine/neighbours.h"
#include "miner/mining.h"

#include <assert.h>
#include <stdlib.h>

/* These bound the history, which GET C/tunings gives in one piece. */
enum { RECORDS_KEPT = 200, CHANGES_RECORDED = 1000 };

typedef struct {
    Collection *collection;
    Collections neighbours;
    TuningKind kind;
    const AccessPath *path; /* to build untuned */
    Task *task;
    Snapshot *snapshot; /* that it builds on */
    Advice advice;
    Images images; /* of the indexes that were built, in their order in the advice */
    Text record;
    Buffer *out;
} Tuning;

static bool build(void *context, const Proposal *proposal, const Index *existing, Index *built) {
    const Tuning *tuning = context;
    task_check(tuning->task);
    return images_build_index(tuning->task, &tuning->snapshot->graph, proposal, existing, built);
}

static void discard(void *context, const Index *built) {
    task_keep(((const Tuning *)context)->task, built->region);
    region_release(built->region);
}

static void store_new_indexes(Tuning *tuning) {
    for (Index *index = tuning->advice.indexes.items;
         index < tuning->advice.indexes.items + tuning->advice.indexes.count; index++) {
        if (index_set_same(&tuning->snapshot->indexes, index))
            continue;
        Image image = images_of_index(&tuning->task->arena, tuning->snapshot, index);
        images_store(tuning->collection->shared->store, tuning->task, tuning->snapshot, image.bytes,
                     &index->name->record);
        image.record = index->name->record;
        VECTOR_PUSH(&tuning->task->arena, &tuning->images, image);
    }
}

/* Writes may have come while the tuning ran. An index that it kept has followed them. One that
 * it built is read back from its image and catches up, as after a restart. */
static void publish(Task *task, void *context) {
    const Tuning *tuning = context;
    Collection *collection = tuning->collection;
    const Snapshot *current = collection_snapshot(collection, task);
    VECTOR(Index) indexes = {0};
    const Image *image = tuning->images.items;
    for (size_t i = 0; i < tuning->advice.indexes.count; i++) {
        Index index = tuning->advice.indexes.items[i];
        const Index *kept = index_set_same(&current->indexes, &index);
        bool built = !index_set_same(&tuning->snapshot->indexes, &index);
        bool ready = built && (current->version == tuning->snapshot->version ||
                               images_read_index(task, current, image, &index));
        if (kept || ready)
            VECTOR_PUSH(&task->arena, &indexes, kept ? *kept : index);
        image += built;
    }
    Snapshot *next = snapshot_create(task, current, indexes.items, indexes.count);
    Batch batch = batch_in(&task->arena);
    images_put_list(&batch, next, collection->mined);
    uint64_t id = collection->last_tuning + 1;
    if (tuning->record.length)
        batch_put(&batch, key_numbered(&task->arena, KEY_TUNING, collection->serial, id),
                  tuning->record);
    if (tuning->record.length && id > RECORDS_KEPT)
        batch_delete(&batch,
                     key_numbered(&task->arena, KEY_TUNING, collection->serial, id - RECORDS_KEPT));
    store_commit(collection->shared->store, &batch);
    collection->last_tuning += tuning->record.length > 0;
    collection_publish(collection, next, NULL);
}

static void put_in_force(Tuning *tuning) {
    assert(lock_is_held(&tuning->collection->tuning));
    Collection *collection = tuning->collection;
    store_recover(collection->shared->store);
    store_new_indexes(tuning);
    neighbours_evict(collection, tuning->neighbours, tuning->task, &tuning->advice);
    if (!collection_locked(&collection->writing, publish, tuning, &tuning->task->error))
        task_raise(tuning->task);
    if (tuning->images.count)
        atomic_store(&collection->needs_tidying, true);
}

static Text write_record(const Tuning *tuning, const Workload *workload, Micros started) {
    Buffer out = buffer_in(&tuning->task->arena);
    Json json = json_into(&out);
    json_open_object(&json, NULL);
    json_integer(&json, "id", tuning->collection->last_tuning + 1);
    json_time(&json, "at", clock_wall());
    json_string(&json, "trigger", tuning->kind == TUNE_ON_SCHEDULE ? "schedule" : "request");
    json_boolean(&json, "dry_run", tuning->kind == TUNE_DRY_RUN);
    json_integer(&json, "version", tuning->snapshot->version);
    json_integer(&json, "queries", workload->queries);
    json_integer(&json, "took_us", (uint64_t)(clock_steady() - started));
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
    return buffer_text(&out);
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
    Micros started = clock_steady();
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
    bool recorded = tuning->kind != TUNE_ON_SCHEDULE || tuning->advice.changes.count;
    if (recorded)
        tuning->record = write_record(tuning, &workload, started);
    if (!dry) {
        put_in_force(tuning);
        note_round(tuning, &advisor, &options);
        atomic_store(&collection->needs_tuning, false);
        atomic_store(&collection->too_large, 0);
        atomic_fetch_add(&collection->shared->tunings, 1);
        log_event(tuning->advice.changes.count ? LOG_INFO : LOG_DEBUG,
                  "%s: tuned to %llu queries in %lld ms, with %zu changes", collection->name,
                  (unsigned long long)workload.queries,
                  (long long)((clock_steady() - started) / MILLISECOND),
                  tuning->advice.changes.count);
    }
    tuning->record.bytes =
        tuning->out ? task_require(task, strndup(tuning->record.bytes, tuning->record.length))
                    : NULL;
}

void tuning_run(Collection *collection, Collections neighbours, Task *task, TuningKind kind,
                Buffer *out) {
    Tuning tuning = {.collection = collection, .neighbours = neighbours, .kind = kind, .out = out};
    if (!collection_locked(&collection->tuning, tune, &tuning, &task->error))
        task_raise(task);
    if (tuning.images.count)
        memory_trim();
    if (!out)
        return;
    task_defer(task, free, (void *)(uintptr_t)tuning.record.bytes);
    buffer_add(out, tuning.record);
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
    if (!room ||
        !build(tuning, &(Proposal){.path = tuning->path, .target = TEXT("")}, NULL, &built) ||
        built.bytes > room) {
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
