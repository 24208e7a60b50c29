#include "daemon/routes/routes.h"

#include "daemon/body.h"
#include "daemon/data.h"
#include "engine/tuning.h"
#include "index/statistics/paths.h"
#include "index/statistics/profile.h"
#include "miner/mining.h"
#include "scatter/scatter.h"

void route_tune(Exchange *exchange) {
    const cJSON *body = fields_parse(exchange->task, body_text(exchange));
    fields_check(exchange->task, body, "a tuning", (const char *const[]){"dry_run", NULL});
    TuningKind kind =
        fields_boolean(exchange->task, body, "dry_run", false) ? TUNE_DRY_RUN : TUNE_ON_REQUEST;
    tuning_run(data_collection(exchange), engine_collections(exchange->api->engine, exchange->task),
               exchange->task, kind, &exchange->out);
}

void route_tunings(Exchange *exchange) {
    Json json = api_object(exchange);
    tuning_write_history(data_collection(exchange), &json);
    json_close_object(&json);
}

void route_indexes(Exchange *exchange) {
    Collection *collection = data_collection(exchange);
    const Snapshot *snapshot = collection_snapshot(collection, exchange->task);
    Json json = api_object(exchange);
    json_integer(&json, "bytes", index_set_bytes(&snapshot->indexes));
    json_integer(&json, "budget", shared_options(collection->shared).budget);
    json_open_array(&json, "indexes");
    for (const Index *index = snapshot->indexes.items;
         index < snapshot->indexes.items + snapshot->indexes.count; index++) {
        if (!index->path->describe)
            continue;
        json_open_object(&json, NULL);
        json_string(&json, "kind", index->path->name);
        if (index->name->target.length)
            json_text(&json, "target", index->name->target);
        if (*index->name->type)
            json_string(&json, "type", index->name->type);
        json_integer(&json, "bytes", index->bytes);
        json_boolean(&json, "learned", !(index->path->traits & PATH_ALWAYS));
        json_integer(&json, "uses", atomic_load(&index->name->uses));
        index->path->describe(index->state, &snapshot->graph, &snapshot->indexes, &json);
        json_close_object(&json);
    }
    json_close_array(&json);
    json_close_object(&json);
}

void route_workload(Exchange *exchange) {
    Arena *arena = &exchange->task->arena;
    Collection *collection = data_collection(exchange);
    const Shards *shards = data_shards(exchange);
    const Snapshot *snapshot =
        shards ? scatter_gather_labels(shards, exchange->task) : data_snapshot(exchange);
    ShapeCounts shapes =
        query_log_shapes(collection->log, arena, shared_log_limits(collection->shared), NULL);
    Workload workload =
        mining_read_workload(arena, &snapshot->graph, snapshot->settings->namespaces, &shapes,
                             shared_options(collection->shared).min_support);
    Json json = api_object(exchange);
    mining_write(&workload, &shapes, &snapshot->graph, &json);
    query_log_write_timeline(collection->log, &json);
    json_close_object(&json);
}

void route_log(Exchange *exchange) {
    Collection *collection = data_collection(exchange);
    exchange->content_type = "application/x-ndjson";
    query_log_export(collection->log, shared_log_limits(collection->shared), &exchange->out);
}

static uint32_t depth_parameter(const Exchange *exchange, const char *name) {
    return (uint32_t)MIN(api_number(exchange, name, 1), INT32_MAX);
}

void route_profile(Exchange *exchange) {
    Task *task = exchange->task;
    Collection *collection = data_collection(exchange);
    ProfileRequest request = {
        .technique = (Technique)fields_choice(
            task, "technique", api_parameter(exchange, "technique"), profile_technique_names)};
    request.backward = depth_parameter(exchange, request.technique == BY_AK ? "k" : "kb");
    request.forward = depth_parameter(exchange, "kf");
    request.tree_depth = depth_parameter(exchange, "td");
    const Shards *shards = data_shards(exchange);
    Walk walk = {.graph =
                     &(shards ? scatter_gather_all(shards, task) : data_snapshot(exchange))->graph,
                 .arena = task_new_arena(task)};
    task->deadline = clock_steady() + 10 * shared_options(collection->shared).query_time;
    Profile profile = profile_compute(&walk, &request);
    Json json = api_object(exchange);
    profile_write(&profile, &walk, request.technique, &json);
    json_close_object(&json);
    atomic_store(&collection->needs_tidying, true);
}

void route_paths(Exchange *exchange) {
    const Snapshot *snapshot = data_snapshot(exchange);
    size_t limit = api_number(exchange, "limit", UINT64_MAX);
    Json json = api_object(exchange);
    paths_write(&snapshot->indexes,
                &(Walk){.graph = &snapshot->graph, .arena = &exchange->task->arena}, limit, &json);
    json_close_object(&json);
}
