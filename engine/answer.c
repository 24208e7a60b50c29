#include "engine/answer.h"

#include "engine/tuning.h"
#include "query/advice/advice.h"
#include "query/functions/library.h"
#include "query/output/explain.h"
#include "query/output/items.h"
#include "xquery/xquery.h"

static void set_limits(Collection *collection, Task *task, const QueryRequest *request,
                       Micros started) {
    EngineOptions options = shared_options(collection->shared);
    size_t length = request->query.length + text_of(request->context).length;
    const cJSON *column;
    cJSON_ArrayForEach (column, request->columns)
        length += strlen(column->valuestring);
    if (length > options.query_length)
        task_fail(task, ERROR_TOO_LARGE, "the query has %zu bytes, and limits.query_length is %zu",
                  length, options.query_length);
    task->deadline = started + (request->timeout ? MIN(request->timeout, options.query_time)
                                                 : options.query_time);
    task->memory_limit = task->memory + options.query_memory;
}

static NodeRange range_of(const Collection *collection, Task *task, const Graph *graph,
                          const char *name) {
    if (!name)
        return graph_all(graph);
    const Document *document = graph_document_named(graph, text_of(name));
    if (!document)
        task_fail(task, ERROR_NOT_FOUND, "there is no document %.200s in the collection %s", name,
                  collection->name);
    return document->nodes;
}

static QueryScope scope_of(const Snapshot *snapshot, NodeRange range) {
    return (QueryScope){&snapshot->graph, range, snapshot->settings->namespaces, &function_library};
}

/* Adds what follows the items, and closes the answer. */
static void end_answer(const Executor *executor, uint64_t version, Micros started, Json json) {
    json_integer(&json, "version", version);
    json_integer(&json, "took_us", (uint64_t)(clock_steady() - started));
    json_open_array(&json, "warnings");
    for (size_t i = 0; i < executor->warnings.count; i++)
        json_text(&json, NULL, executor->warnings.items[i]);
    json_close_array(&json);
    if (executor->explains)
        explain_write(executor, &json);
    json_close_object(&json);
}

static void admit(Task *task, QueryCall *call, Text shape) {
    call->shape = shape;
    if (task->slice_end && call->admits && !call->admits(call))
        task_fail(task, ERROR_NEEDS_WORKER, "such queries take long");
}

/* These two write the items, into an open object for the format json, and return their count. */
static size_t answer_path_query(Executor *executor, QueryScope scope, QueryCall *call, Json *json) {
    Query query = query_compile(executor->lasting, scope, call->request);
    admit(executor->lasting->task, call, query.shape);
    QueryResult result = run_query(executor, &query);
    advice_give(executor, &query, &result);
    if (call->request->output == OUTPUT_JSON) {
        items_write_json(executor, &query, &result, json);
        return result.count;
    }
    if (call->announces)
        call->announces(call->context, result.count);
    items_write_lines(executor, &query, &result, json->out);
    return result.count;
}

static size_t answer_xquery(Collection *collection, Executor *executor, QueryScope scope,
                            QueryCall *call, Json *json) {
    XQuery *query = xquery_compile(executor, scope, call->request, true);
    admit(executor->lasting->task, call, xquery_common(query)->shape);
    if (call->request->output == OUTPUT_SERIALIZED && call->media_type)
        *call->media_type = xquery_media_type(query);
    return xquery_answer(query, (XQueryOutput){shared_options(collection->shared).depth, json,
                                               call->announces, call->context});
}

void answer_query(Collection *collection, Task *task, QueryCall *call, Buffer *out) {
    const QueryRequest *request = call->request;
    const Snapshot *snapshot = collection_snapshot(collection, task);
    if (tuning_lacks(collection, snapshot, request->only)) {
        if (task->slice_end)
            task_fail(task, ERROR_NEEDS_WORKER, "an index has to be built first");
        tuning_build_untuned(collection, task, request->only);
        snapshot = collection_snapshot(collection, task);
    }
    const Graph *graph = &snapshot->graph;
    Micros started = clock_steady();
    set_limits(collection, task, request, started);

    QueryScope scope = scope_of(snapshot, range_of(collection, task, graph, request->document));
    Executor *executor = executor_create(task, graph, &snapshot->indexes);
    executor->planner.only = request->only;
    executor->explains = request->explain;
    executor->walk.helpers = task->slice_end ? NULL : collection->shared->helpers;
    executor->warns = request->output == OUTPUT_JSON ? NULL : call->warns;
    executor->warns_context = call->context;
    Json json = json_into(out);
    if (request->output == OUTPUT_JSON)
        json_open_object(&json, NULL);
    size_t count = request->language == LANGUAGE_XQUERY
                       ? answer_xquery(collection, executor, scope, call, &json)
                       : answer_path_query(executor, scope, call, &json);
    if (request->output == OUTPUT_JSON)
        end_answer(executor, snapshot->version, started, json);
    call->took = clock_steady() - started;
    call->used = executor->used;
    if (request->record)
        query_log_record(collection->log, &(LogEntry){clock_wall() - call->took, call->took, count,
                                                      (uint8_t)request->language, !request->only,
                                                      call->shape, call->as_json});
}

static NodeAddress select_one(Collection *collection, Task *task, const Snapshot *snapshot,
                              const char *end, const char *path, uint32_t kinds) {
    const Graph *graph = &snapshot->graph;
    QueryRequest request = {.query = text_of(path), .limit = 1};
    set_limits(collection, task, &request, clock_steady());
    Query query = query_compile(&task->arena, scope_of(snapshot, graph_all(graph)), &request);
    QueryResult result = run_query(executor_create(task, graph, &snapshot->indexes), &query);
    size_t count = result.value.type == TYPE_NODES ? result.count : 0;
    if (count != 1)
        task_fail(task, ERROR_BAD_REQUEST,
                  "a link's \"%s\" must select one node, but %.200s selects %zu", end, path, count);
    NodeId node = result.value.nodes.ids[0];
    if (node >= graph->count || !graph_is(graph, node, kinds))
        task_fail(task, ERROR_BAD_REQUEST,
                  "a link runs from an element or attribute to an element, which %.200s is not",
                  path);
    return catalogue_address(graph, node);
}

Link answer_link(Collection *collection, Task *task, const char *from, const char *to) {
    const Snapshot *snapshot = collection_snapshot(collection, task);
    NodeAddress source = select_one(collection, task, snapshot, "from", from,
                                    KIND_BIT(NODE_ELEMENT) | KIND_BIT(NODE_ATTRIBUTE));
    return (Link){source, select_one(collection, task, snapshot, "to", to, KIND_BIT(NODE_ELEMENT))};
}
