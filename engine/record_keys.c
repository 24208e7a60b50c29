#include "engine/record_keys.h"

#include "graph/graph_edit.h"
#include "query/advice/advice.h"
#include "query/execute/run.h"
#include "query/execute/values.h"
#include "query/functions/library.h"

Text record_key(Collection *collection, Task *task, const DocumentInfo *document, Text parcel,
                const char *key) {
    HeldBlocks *held = ARENA_NEW(&task->arena, HeldBlocks);
    parcel_hold(&task->arena, held, document->serial, parcel);
    parcel_sort_held(held);
    const Snapshot *snapshot = collection_snapshot(collection, task);
    Region *region = region_create(task);
    Graph *graph = ARENA_NEW(&task->arena, Graph);
    graph_init(region, graph, snapshot->graph.text, collection->serial);
    graph->held = held;
    GraphEdit edit = graph_edit_begin(region, graph);
    NodeRange nodes = graph_edit_add_document(&edit, TEXT("record"), document);

    EngineOptions options = shared_options(collection->shared);
    task->deadline = clock_steady() + options.query_time;
    task->memory_limit = task->memory + options.query_memory;
    QueryRequest request = {.query = text_of(key), .context = "/*", .limit = 1};
    QueryScope scope = {graph, nodes, snapshot->settings->namespaces,
                        .functions = &function_library};
    Query query = query_compile(&task->arena, scope, &request);
    Executor *executor = executor_create(task, graph, ARENA_NEW(&task->arena, IndexSet));
    executor->planner.only = access_path_named(TEXT("scan"));
    QueryResult result = run_query(executor, &query);
    if (result.count > 1)
        task_fail(task, ERROR_BAD_DOCUMENT, "the key %.200s selects %zu nodes, and a name is one",
                  key, result.count);
    Text name = text_trim(value_string(executor, result.value));
    if (!name.length)
        advice_give(executor, &query, &result);
    Text cause = executor->warnings.count ? executor->warnings.items[0] : TEXT("");
    if (!name.length)
        task_fail(task, ERROR_BAD_DOCUMENT, "the key %.200s is missing or empty%s%.*s", key,
                  cause.length ? "; " : "", TEXT_ARGUMENTS(cause));
    return name;
}
