#include "scatter/scatter.h"

#include "base/fields.h"
#include "query/advice/advice.h"
#include "query/advice/names.h"
#include "query/output/items.h"
#include "scatter/paths.h"
#include "scatter/rows.h"
#include "scatter/xquery/coordinate.h"

/* One way of answering. What it writes is held back until it drains, so that another way can take
 * over until then. */
typedef struct {
    Coordinator coordinator;
    Micros started;
    const Snapshot *labels; /* of the whole collection, once they were needed */
    bool is_valid;          /* the query has compiled */

    Executor *executor;
    Query query;
    XQuery *xquery; /* NULL in the other languages */

    Buffer held;
    Json json;
    Buffer *out;
    size_t count; /* to announce; SIZE_MAX if it is not known yet */
    bool is_delivering;
} Attempt;

static void announce(void *context, size_t count) {
    ((Attempt *)context)->count = count;
}

static void deliver(void *context, Text bytes) {
    Attempt *attempt = context;
    Executor *executor = attempt->executor;
    const QueryCall *call = attempt->coordinator.call;
    if (!attempt->is_delivering && call->request->output != OUTPUT_JSON) {
        if (call->announces && attempt->count != SIZE_MAX)
            call->announces(call->context, attempt->count);
        executor->warns = call->warns;
        executor->warns_context = call->context;
        for (size_t i = 0; call->warns && i < executor->warnings.count; i++)
            call->warns(call->context, executor->warnings.items[i]);
    }
    attempt->is_delivering = true;
    buffer_add(attempt->out, bytes);
    buffer_drain(attempt->out);
}

static Executor *executor_on(const Attempt *attempt, const Snapshot *snapshot) {
    const Coordinator *coordinator = &attempt->coordinator;
    Executor *executor = answer_executor(coordinator->shards->home->shared, snapshot,
                                         coordinator->task, coordinator->call);
    executor->warns = NULL;
    return executor;
}

static void compile_on(Attempt *attempt, const Snapshot *snapshot) {
    QueryCall *call = attempt->coordinator.call;
    QueryScope scope = answer_scope(snapshot, graph_all(&snapshot->graph));
    attempt->executor = executor_on(attempt, snapshot);
    attempt->xquery = call->request->language == LANGUAGE_XQUERY
                          ? xquery_compile(attempt->executor, scope, call->request, false)
                          : NULL;
    attempt->query = attempt->xquery
                         ? *xquery_common(attempt->xquery)
                         : query_compile(attempt->executor->lasting, scope, call->request);
    call->shape = attempt->query.shape;
}

static const Snapshot *labels_of(Attempt *attempt) {
    if (!attempt->labels)
        attempt->labels = gather_documents(&attempt->coordinator, &(Wanted){0});
    return attempt->labels;
}

static void compile_without_labels(Task *task, void *context) {
    (void)task;
    Attempt *attempt = context;
    compile_on(attempt, attempt->coordinator.shards->definitions);
}

/* Whether the documents bind a prefix that the query borrows to several namespaces. */
static bool borrows_ambiguously(const Names *names) {
    const Labels *labels = &names->graph->labels;
    for (size_t i = 0; i < names->borrowed.count; i++)
        for (size_t j = 0; j < labels->declarations.count; j++)
            if (labels->declarations.items[j] != names->borrowed.items[i] &&
                label_name(labels, labels->declarations.items[j])->local ==
                    label_name(labels, names->borrowed.items[i])->local)
                return true;
    return false;
}

/* Only a prefix that the documents declare needs their labels. Within one `document`, such a prefix
 * may have a meaning that it lacks in the collection, which only that document can tell. */
static void compile(Attempt *attempt) {
    Task *task = attempt->coordinator.task;
    if (!task_try(task, compile_without_labels, attempt)) {
        if (task->error.code != ERROR_BAD_QUERY)
            task_raise(task);
        compile_on(attempt, labels_of(attempt));
        cJSON *borrowed = fields_adopt(task, cJSON_CreateObject());
        names_add_borrowed(&attempt->query.names, task, borrowed);
        attempt->coordinator.model.borrowed = fields_print(task, borrowed);
    }
    attempt->is_valid = true;
}

static void begin_writing(Attempt *attempt) {
    attempt->held = (Buffer){
        .arena = &attempt->coordinator.task->arena, .sink = deliver, .sink_context = attempt};
    attempt->json = json_into(&attempt->held);
    attempt->count = SIZE_MAX;
    if (attempt->coordinator.call->request->output == OUTPUT_JSON)
        json_open_object(&attempt->json, NULL);
}

static void end_writing(Attempt *attempt, size_t count) {
    Coordinator *coordinator = &attempt->coordinator;
    answer_end(attempt->executor, coordinator->call, coordinator->shards->version, attempt->started,
               &attempt->json);
    deliver(attempt, buffer_text(&attempt->held));
    answer_log(coordinator->shards->home, coordinator->call, count);
}

/* The advice on names comes first among the warnings, and needs the labels of all shards. */
static void advise(Attempt *attempt, bool found_nothing) {
    Coordinator *coordinator = &attempt->coordinator;
    Executor *executor = attempt->executor;
    bool is_unasked = !coordinator->rounds && attempt->query.names.sought.count;
    if ((coordinator->doubts_names[found_nothing] || is_unasked) &&
        !coordinator->steps_into_trees) {
        Attempt whole = *attempt;
        compile_on(&whole, labels_of(attempt));
        advise_on_names(executor, &whole.query, found_nothing);
    }
    coordinator_report(coordinator, executor);
}

static size_t answer_path_query(Attempt *attempt) {
    Coordinator *coordinator = &attempt->coordinator;
    const Query *query = &attempt->query;
    QueryResult result = {NODES_VALUE(NO_NODES), 1};
    bool as_json = query->request->output == OUTPUT_JSON;
    Merge *rows = NULL;
    if (paths_has_rows(query)) {
        rows = merge_open(coordinator, rows_job(query->request, ROWS_UNBOUNDED));
        result.count = merge_count(rows);
    } else {
        result.value = paths_evaluate(coordinator, attempt->executor, query);
    }
    attempt->count = result.count;
    advise(attempt, advice_found_nothing(&result));
    if (!as_json)
        items_write_lines(attempt->executor, query, &result, &attempt->held);
    else if (rows)
        json_string(&attempt->json, "type", "nodes");
    else
        items_write_json(attempt->executor, query, &result, &attempt->json);
    if (rows)
        rows_write_merged(rows, query->request, ROWS_UNBOUNDED, attempt->executor, &attempt->json);
    coordinator_report(coordinator, attempt->executor);
    return result.count;
}

static size_t answer_xquery(Attempt *attempt) {
    Coordinator *coordinator = &attempt->coordinator;
    const QueryCall *call = coordinator->call;
    if (call->request->output == OUTPUT_SERIALIZED && call->media_type)
        *call->media_type = xquery_media_type(attempt->xquery);
    size_t depth = shared_options(coordinator->shards->home->shared).depth;
    size_t count = xquery_coordinate(coordinator, attempt->xquery,
                                     (XQueryOutput){depth, &attempt->json, announce, attempt});
    coordinator->steps_into_trees |= xquery_run(attempt->xquery)->steps_into_trees;
    coordinator_report(coordinator, attempt->executor);
    advise(attempt, !count);
    return count;
}

static void answer_by_shards(Task *task, void *context) {
    Attempt *attempt = context;
    compile(attempt);
    if (borrows_ambiguously(&attempt->query.names))
        messages_fail_as_not_local(task);
    begin_writing(attempt);
    size_t count = attempt->xquery ? answer_xquery(attempt) : answer_path_query(attempt);
    executor_note_operator(attempt->executor, "a merge of the shards", count);
    end_writing(attempt, count);
}

typedef struct {
    Attempt *attempt;
    Wanted wanted;
    const Snapshot *snapshot;
} Collecting;

static void collect(Task *task, void *context) {
    (void)task;
    Collecting *collecting = context;
    collecting->snapshot = gather_documents(&collecting->attempt->coordinator, &collecting->wanted);
}

static Wanted find_wanted(Attempt *attempt) {
    Arena *arena = &attempt->coordinator.task->arena;
    const char *document = attempt->query.request->document;
    Wanted wanted = {0};
    bool leaves_focus = attempt->xquery && xquery_leaves_focus(attempt->xquery);
    if (document)
        VECTOR_PUSH(arena, &wanted.names, text_of(document));
    if (document && !leaves_focus)
        return wanted;
    if (attempt->xquery && paths_has_spread_context(&attempt->query))
        xquery_add_sources(attempt->xquery, &wanted);
    else if (!leaves_focus)
        paths_add_sources(arena, &attempt->query, &wanted);
    else
        wanted.needs_all = true;
    wanted.needs_all |= borrows_ambiguously(&attempt->query.names);
    return wanted;
}

/* A source that fails on a shard tells nothing of where it has nodes. If all the documents are too
 * many to find out what a single daemon would do, an error that was met in the data is the answer.
 */
static const Snapshot *gather_for_query(Attempt *attempt, Error cause) {
    Task *task = attempt->coordinator.task;
    compile(attempt);
    Collecting collecting = {attempt, find_wanted(attempt), NULL};
    while (!task_try(task, collect, &collecting)) {
        ErrorCode code = task->error.code;
        if (code == ERROR_TOO_MUCH_WORK && cause.code == ERROR_BAD_QUERY)
            task->error = cause;
        if (collecting.wanted.needs_all || (code != ERROR_BAD_QUERY && code != ERROR_NOT_LOCAL))
            task_raise(task);
        cause = cause.code == ERROR_BAD_QUERY ? cause : task->error;
        collecting.wanted.needs_all = true;
    }
    return collecting.snapshot;
}

static void answer_by_gathering(Attempt *attempt, Error cause) {
    Coordinator *coordinator = &attempt->coordinator;
    const Snapshot *snapshot = gather_for_query(attempt, cause);
    Executor *executor = attempt->executor = executor_on(attempt, snapshot);
    coordinator->warnings.count = 0;
    coordinator_report(coordinator, executor);
    executor_note_operator(executor, "documents gathered from the shards",
                           graph_live_documents(&snapshot->graph));
    begin_writing(attempt);
    QueryCall call = *coordinator->call;
    call.announces = announce;
    call.context = attempt;
    end_writing(attempt,
                answer_items(coordinator->shards->home, snapshot, executor, &call, &attempt->json));
}

static Attempt begin_attempt(const Shards *shards, Task *task, QueryCall *call) {
    Attempt attempt = {coordinator_begin(shards, task, call), .started = clock_steady()};
    answer_set_limits(shards->home->shared, task, call->request, attempt.started);
    return attempt;
}

void scatter_query(const Shards *shards, Task *task, QueryCall *call, Buffer *out) {
    Attempt *attempt = ARENA_NEW(&task->arena, Attempt);
    *attempt = begin_attempt(shards, task, call);
    attempt->out = out;
    if (task_try(task, answer_by_shards, attempt))
        return;
    Error cause = task->error;
    bool is_in_data =
        cause.code == ERROR_BAD_QUERY && attempt->is_valid && attempt->coordinator.rounds;
    if (attempt->is_delivering || (cause.code != ERROR_NOT_LOCAL && !is_in_data))
        task_raise(task);
    task->error = (Error){0};
    answer_by_gathering(attempt, cause);
}

static const Snapshot *gather_without_query(const Shards *shards, Task *task,
                                            const Wanted *wanted) {
    QueryRequest request = {0};
    QueryCall call = {.request = &request};
    Attempt attempt = begin_attempt(shards, task, &call);
    return gather_documents(&attempt.coordinator, wanted);
}

const Snapshot *scatter_gather_labels(const Shards *shards, Task *task) {
    return gather_without_query(shards, task, &(Wanted){0});
}

const Snapshot *scatter_gather_named(const Shards *shards, Task *task, Text name) {
    return gather_without_query(shards, task, &(Wanted){.names = {&name, 1, 1}});
}

const Snapshot *scatter_gather_all(const Shards *shards, Task *task) {
    return gather_without_query(shards, task, &(Wanted){.needs_all = true});
}

const Snapshot *scatter_gather_selected(const Shards *shards, Task *task, const char *xpath) {
    Buffer fields = buffer_in(&task->arena);
    Json json = json_into(&fields);
    json_open_object(&json, NULL);
    json_string(&json, "query", xpath);
    json_boolean(&json, "record", false);
    json_close_object(&json);
    QueryRequest request = request_read(task, fields_parse(task, buffer_text(&fields)));
    QueryCall call = {&request, .as_json = buffer_text(&fields)};
    Attempt attempt = begin_attempt(shards, task, &call);
    return gather_for_query(&attempt, (Error){0});
}
