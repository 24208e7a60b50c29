#include "miner/mining.h"

#include "base/sort.h"
#include "index/apex/frequent_paths.h"
#include "index/apex/hash_tree.h"
#include "query/functions/library.h"
#include "query/plan/demand.h"
#include "xquery/xquery.h"

typedef struct {
    Arena *arena;
    const Graph *graph;
    const cJSON *namespaces;
    const ShapeCount *shape;
    Demand demand;
} Mining;

static void read_shape(Task *task, void *context) {
    Mining *mining = context;
    QueryRequest request = request_read(task, fields_parse(task, mining->shape->request));
    QueryScope scope = {mining->graph, graph_all(mining->graph), mining->namespaces,
                        .functions = &function_library};
    DemandReader reader = {mining->arena, mining->graph, &mining->demand, false};
    if (request.language == LANGUAGE_XQUERY) {
        Executor *executor = executor_create(task, mining->graph, NULL);
        xquery_demand(xquery_compile(executor, scope, &request, true), &reader);
        arena_free(executor->walk.arena);
    } else {
        Query query = query_compile(mining->arena, scope, &request);
        demand_of_query(&reader, &query);
    }
}

Workload mining_read_workload(Arena *arena, const Graph *graph, const cJSON *namespaces,
                              const ShapeCounts *shapes, double min_support) {
    Workload workload = {.min_support = min_support};
    for (const ShapeCount *shape = shapes->items; shape < shapes->items + shapes->count; shape++) {
        Mining mining = {arena,
                         graph,
                         namespaces,
                         shape,
                         {.shape = shape->text,
                          .count = shape->count,
                          .timed = shape->timed,
                          .median = shape->median}};
        workload.queries += shape->count;
        if (task_try(arena->task, read_shape, &mining))
            VECTOR_PUSH(arena, &workload.demands, mining.demand);
        else if (arena->task->error.code == ERROR_NO_MEMORY)
            task_raise(arena->task);
        task_check(arena->task);
    }
    return workload;
}

static void write_paths(const Workload *workload, const Graph *graph, Json *json) {
    Arena *arena = json->out->arena;
    SubpathCounts found = apex_count_subpaths(arena, workload);
    PairList order = {0};
    for (uint32_t i = 0; i < found.keys.count; i++)
        if (found.keys.items[i].shorter != NO_ENTRY &&
            workload_is_frequent(workload, found.counts.items[i]))
            VECTOR_PUSH(arena, &order, pair_of(~(uint32_t)found.counts.items[i], i));
    sort_64(arena, order.items, order.count);
    json_open_array(json, "paths");
    for (size_t i = 0; i < order.count; i++) {
        uint32_t entry = pair_value(order.items[i]);
        json_open_object(json, NULL);
        LabelChain chain = apex_chain(found.keys.items, entry);
        json_text(json, "path", chain_display(arena, &graph->labels, &chain));
        json_integer(json, "count", found.counts.items[entry]);
        json_number(json, "support", workload_share(workload, found.counts.items[entry]));
        json_close_object(json);
    }
    json_close_array(json);
}

void mining_write(const Workload *workload, const ShapeCounts *shapes, const Graph *graph,
                  Json *json) {
    json_integer(json, "queries", workload->queries);
    json_open_array(json, "shapes");
    for (const ShapeCount *shape = shapes->items; shape < shapes->items + shapes->count; shape++) {
        json_open_object(json, NULL);
        json_text(json, "shape", shape->text);
        json_string(json, "language", request_language_names[shape->language]);
        json_integer(json, "count", shape->count);
        json_integer(json, "median_us", (uint64_t)shape->median);
        json_integer(json, "mean_us", (uint64_t)shape->mean);
        json_integer(json, "max_us", (uint64_t)shape->slowest);
        json_close_object(json);
    }
    json_close_array(json);
    write_paths(workload, graph, json);
    json_open_array(json, "partly_mined");
    for (size_t i = 0; i < workload->demands.count; i++)
        if (workload->demands.items[i].is_cut)
            json_text(json, NULL, workload->demands.items[i].shape);
    json_close_array(json);
}
