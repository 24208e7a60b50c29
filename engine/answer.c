#include "engine/answer.h"

#include "engine/tuning.h"
#include "query/advice/advice.h"
#include "query/functions/library.h"
#include "query/output/explain.h"
#include "query/output/items.h"
#include "xquery/xquery.h"

void answer_set_limits(Shared *shared, Task *task, const QueryRequest *request, Micros started) {
    EngineOptions options = shared_options(shared);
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

QueryScope answer_scope(const Snapshot *snapshot, NodeRange range) {
    return (QueryScope){&snapshot->graph, range, snapshot->settings->namespaces,
                        .functions = &function_library};
}

void answer_end(const Executor *executor, QueryCall *call, uint64_t version, Micros started,
                Json *json) {
    call->took = clock_steady() - started;
    call->used = executor->used;
    if (call->request->output != OUTPUT_JSON)
        return;
    json_integer(json, "version", version);
    json_integer(json, "took_us", (uint64_t)call->took);
    json_open_array(json, "warnings");
    for (size_t i = 0; i < executor->warnings.count; i++)
        json_text(json, NULL, executor->warnings.items[i]);
    json_close_array(json);
    if (executor->explains)
        explain_write(executor, json);
    json_close_object(json);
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

size_t answer_items(Collection *collection, const Snapshot *snapshot, Executor *executor,
                    QueryCall *call, Json *json) {
    QueryScope scope = answer_scope(snapshot, range_of(collection, executor->lasting->task,
                                                       &snapshot->graph, call->request->document));
    return call->request->language == LANGUAGE_XQUERY
               ? answer_xquery(collection, executor, scope, call, json)
               : answer_path_query(executor, scope, call, json);
}

const Snapshot *answer_snapshot(Collection *collection, Task *task, const QueryRequest *request) {
    const Snapshot *snapshot = collection_snapshot(collection, task);
    if (!tuning_lacks(collection, snapshot, request->only))
        return snapshot;
    if (task->slice_end)
        task_fail(task, ERROR_NEEDS_WORKER, "an index has to be built first");
    tuning_build_untuned(collection, task, request->only);
    return collection_snapshot(collection, task);
}

Executor *answer_executor(Shared *shared, const Snapshot *snapshot, Task *task,
                          const QueryCall *call) {
    const QueryRequest *request = call->request;
    Executor *executor = executor_create(task, &snapshot->graph, &snapshot->indexes);
    executor->planner.only = request->only;
    executor->explains = request->explain;
    executor->walk.helpers = task->slice_end ? NULL : shared->helpers;
    executor->warns = request->output == OUTPUT_JSON ? NULL : call->warns;
    executor->warns_context = call->context;
    return executor;
}

void answer_log(Collection *collection, const QueryCall *call, size_t count) {
    const QueryRequest *request = call->request;
    if (request->record)
        query_log_record(collection->log, &(LogEntry){clock_wall() - call->took, call->took, count,
                                                      (uint8_t)request->language, !request->only,
                                                      call->shape, call->as_json});
}

void answer_query(Collection *collection, Task *task, QueryCall *call, Buffer *out) {
    const Snapshot *snapshot = answer_snapshot(collection, task, call->request);
    Micros started = clock_steady();
    answer_set_limits(collection->shared, task, call->request, started);
    Executor *executor = answer_executor(collection->shared, snapshot, task, call);
    Json json = json_into(out);
    if (call->request->output == OUTPUT_JSON)
        json_open_object(&json, NULL);
    size_t count = answer_items(collection, snapshot, executor, call, &json);
    answer_end(executor, call, snapshot->version, started, &json);
    answer_log(collection, call, count);
}

Text answer_shape(Collection *collection, Task *task, const QueryRequest *request) {
    const Snapshot *snapshot = collection_snapshot(collection, task);
    answer_set_limits(collection->shared, task, request, clock_steady());
    QueryScope scope =
        answer_scope(snapshot, range_of(collection, task, &snapshot->graph, request->document));
    if (request->language != LANGUAGE_XQUERY)
        return query_compile(&task->arena, scope, request).shape;
    Executor *executor = executor_create(task, &snapshot->graph, &snapshot->indexes);
    return xquery_common(xquery_compile(executor, scope, request, false))->shape;
}

NodeAddress answer_link_end(Shared *shared, const Snapshot *snapshot, Task *task, const char *end,
                            const char *path) {
    const Graph *graph = &snapshot->graph;
    QueryRequest request = {.query = text_of(path), .limit = 1};
    answer_set_limits(shared, task, &request, clock_steady());
    Query query = query_compile(&task->arena, answer_scope(snapshot, graph_all(graph)), &request);
    QueryResult result = run_query(executor_create(task, graph, &snapshot->indexes), &query);
    size_t count = result.value.type == TYPE_NODES ? result.count : 0;
    if (count != 1)
        task_fail(task, ERROR_BAD_REQUEST,
                  "a link's \"%s\" must select one node, but %.200s selects %zu", end, path, count);
    NodeId node = result.value.nodes.ids[0];
    uint32_t kinds =
        KIND_BIT(NODE_ELEMENT) | (strcmp(end, "from") == 0 ? KIND_BIT(NODE_ATTRIBUTE) : 0);
    if (node >= graph->count || !graph_is(graph, node, kinds))
        task_fail(task, ERROR_BAD_REQUEST,
                  "a link runs from an element or attribute to an element, which %.200s is not",
                  path);
    return catalogue_address(graph, node);
}
