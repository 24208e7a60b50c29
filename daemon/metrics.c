#include "daemon/metrics.h"

#include <inttypes.h>

static const Micros BOUNDS[METRICS_BUCKETS] = {10,     25,      50,      100,     250,   500,
                                               1000,   2500,    5000,    10000,   25000, 100000,
                                               250000, 1000000, 5000000, 30000000};

void metrics_time(Histogram *histogram, Micros took) {
    size_t bucket = 0;
    while (bucket < METRICS_BUCKETS && took > BOUNDS[bucket])
        bucket++;
    metrics_count(&histogram->counts[bucket]);
    atomic_fetch_add_explicit(&histogram->micros, (uint64_t)took, memory_order_relaxed);
}

static void declare(Buffer *out, const char *name, const char *type, const char *help) {
    buffer_format(out, "# HELP trodden_%s %s\n# TYPE trodden_%s %s\n", name, help, name, type);
}

static void write_single(Buffer *out, const char *name, const char *help, uint64_t value) {
    declare(out, name, text_ends_with(text_of(name), TEXT("_total")) ? "counter" : "gauge", help);
    buffer_format(out, "trodden_%s %" PRIu64 "\n", name, value);
}

static void write_histogram(Buffer *out, const char *name, const char *help, Histogram *histogram) {
    declare(out, name, "histogram", help);
    uint64_t count = 0;
    for (size_t bucket = 0; bucket <= METRICS_BUCKETS; bucket++) {
        count += atomic_load(&histogram->counts[bucket]);
        if (bucket < METRICS_BUCKETS)
            buffer_format(out, "trodden_%s_bucket{le=\"%g\"} %" PRIu64 "\n", name,
                          (double)BOUNDS[bucket] / SECOND, count);
    }
    buffer_format(out, "trodden_%s_bucket{le=\"+Inf\"} %" PRIu64 "\n", name, count);
    buffer_format(out, "trodden_%s_sum %.6f\ntrodden_%s_count %" PRIu64 "\n", name,
                  (double)atomic_load(&histogram->micros) / SECOND, name, count);
}

static void write_collections(Engine *engine, Buffer *out) {
    Task *task = out->arena->task;
    Collections all = engine_collections(engine, task);
    const Snapshot **snapshots = ARENA_ZEROED(&task->arena, const Snapshot *, all.count);
    for (size_t i = 0; i < all.count; i++)
        snapshots[i] = all.items[i]->damage.code ? NULL : collection_snapshot(all.items[i], task);
    static const char *const GAUGES[][2] = {
        {"documents", "Documents in a collection."},
        {"nodes", "Live nodes in a collection."},
        {"index_bytes", "Memory of a collection's learned indexes."},
        {"damaged", "Whether a collection could not be opened."}};
    for (size_t gauge = 0; gauge < COUNT_OF(GAUGES); gauge++) {
        declare(out, GAUGES[gauge][0], "gauge", GAUGES[gauge][1]);
        for (size_t i = 0; i < all.count; i++) {
            const Snapshot *snapshot = snapshots[i] ? snapshots[i] : &(Snapshot){0};
            const size_t values[] = {snapshot->graph.named.count,
                                     graph_live_count(&snapshot->graph),
                                     index_set_bytes(&snapshot->indexes), !snapshots[i]};
            buffer_format(out, "trodden_%s{collection=\"%s\"} %zu\n", GAUGES[gauge][0],
                          all.items[i]->name, values[gauge]);
        }
    }
}

static void write_cluster(Cluster *cluster, Buffer *out) {
    ClusterCounts counts = cluster_counts(cluster, out->arena->task);
    write_single(out, "cluster_database_up", "Whether the cluster's database takes writes.",
                 counts.has_database);
    write_single(out, "cluster_nodes", "Nodes of the cluster, dead ones too.", counts.members);
    write_single(out, "cluster_nodes_alive", "Nodes that beat and serve.", counts.live_members);
    write_single(out, "cluster_shards", "Shards that this node holds.", counts.shards);
    write_single(out, "cluster_shards_missing", "Shards that no live node holds.",
                 counts.missing_shards);
    write_single(out, "cluster_lag", "Writes that this node has yet to apply.", counts.lag);
}

void metrics_write(Metrics *metrics, Engine *engine, Cluster *cluster, Buffer *out) {
    Shared *shared = engine_shared(engine);
    write_histogram(out, "query_duration_seconds", "Time to answer a query.", &metrics->queries);
    write_histogram(out, "write_duration_seconds", "Time to read and commit a write.",
                    &metrics->writes);
    declare(out, "queries_total", "counter", "Queries in which an access path served.");
    for (size_t i = 0; access_paths[i]; i++)
        buffer_format(out, "trodden_queries_total{access_path=\"%s\"} %" PRIu64 "\n",
                      access_paths[i]->name, atomic_load(&metrics->served_by[i]));
    declare(out, "responses_total", "counter", "Responses by HTTP status.");
    for (size_t status = 0; status < METRICS_STATUSES; status++)
        if (atomic_load(&metrics->responses[status]))
            buffer_format(out, "trodden_responses_total{status=\"%zu\"} %" PRIu64 "\n", status,
                          atomic_load(&metrics->responses[status]));
    write_collections(engine, out);
    if (cluster)
        write_cluster(cluster, out);
    TextCacheUse cache = text_cache_use(shared->text);
    write_single(out, "index_budget_bytes", "The budget of all learned indexes.",
                 shared_options(shared).budget);
    write_single(out, "tunings_total", "Tunings that ran.", atomic_load(&shared->tunings));
    write_single(out, "compactions_total", "Compactions that ran.",
                 atomic_load(&shared->compactions));
    write_single(out, "cache_bytes", "Text in the cache.", cache.bytes);
    write_single(out, "cache_capacity_bytes", "The size of the text cache.", cache.capacity);
    write_single(out, "cache_hits_total", "Blocks of text found in the cache.", cache.hits);
    write_single(out, "cache_misses_total", "Blocks of text read from the store.", cache.misses);
    write_single(out, "connections", "Open connections.", atomic_load(&metrics->connections));
    write_single(out, "long_requests", "Requests that a worker is answering, or that wait for one.",
                 atomic_load(&metrics->jobs));
    write_single(out, "resident_bytes", "Resident memory of the process.", memory_resident());
}
