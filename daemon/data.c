#include "daemon/data.h"

#include "cluster/writes.h"
#include "daemon/reports.h"
#include "engine/draft.h"
#include "scatter/scatter.h"

static void handle(Task *task, void *context) {
    (void)task;
    Exchange *exchange = context;
    if (exchange->route->is_report && !exchange->copy && reports_are_needed(exchange))
        reports_handle(exchange);
    else
        exchange->route->handle(exchange);
}

/* A shard that has just moved starts at a later version than a query may have pinned. One more try
 * nearly always does; the others are for a collection whose settings keep changing. */
void data_handle(Exchange *exchange) {
    enum { MOST_TRIES = 5 };
    Task *task = exchange->task;
    for (size_t tries = 1; !task_try(task, handle, exchange); tries++) {
        const View *view = exchange->view;
        if (!view || !view->is_outdated || task->error.code != ERROR_UNAVAILABLE ||
            exchange->streams || tries == MOST_TRIES)
            task_raise(task);
        task->deadline = 0;
        task->memory_limit = 0;
        exchange->out.length = exchange->headers.count = 0;
        exchange->view = view_renew(view);
    }
}

View *data_view(Exchange *exchange, Freshness freshness) {
    if (exchange->api->cluster && !exchange->view)
        exchange->view =
            view_open(exchange->api->cluster, exchange->task, exchange->collection, freshness);
    return exchange->view;
}

const Shards *data_shards(Exchange *exchange) {
    const View *view = exchange->copy ? NULL : data_view(exchange, (Freshness){0});
    return view && view->shards.count ? &view->shards : NULL;
}

Collection *data_collection(Exchange *exchange) {
    if (exchange->copy)
        return exchange->copy;
    if (exchange->api->cluster)
        return data_view(exchange, (Freshness){0})->shards.home;
    return engine_collection(exchange->api->engine, exchange->task, exchange->collection, false);
}

const Snapshot *data_snapshot(Exchange *exchange) {
    return exchange->copy ? exchange->copy_snapshot
                          : collection_snapshot(data_collection(exchange), exchange->task);
}

static Collection *collection_to_write(const Exchange *exchange, bool may_create) {
    return engine_collection(exchange->api->engine, exchange->task, exchange->collection,
                             may_create);
}

void data_ingest(Exchange *exchange, Ingestion *documents, size_t count) {
    if (exchange->api->cluster)
        writes_ingest(exchange->api->cluster, exchange->task, exchange->collection, documents,
                      count);
    else
        ingest_documents(collection_to_write(exchange, true), exchange->task, documents, count);
}

void data_apply(Exchange *exchange, Command *command) {
    Cluster *cluster = exchange->api->cluster;
    if (!cluster)
        writer_apply(collection_to_write(exchange, command->kind == COMMAND_DTD), exchange->task,
                     command);
    else if (command->kind == COMMAND_DELETE)
        writes_delete(cluster, exchange->task, exchange->collection, command);
    else
        writes_define(cluster, exchange->task, exchange->collection,
                      &(Definition){command, .id = exchange->view ? exchange->view->id : 0});
}

typedef struct {
    Exchange *exchange;
    Definition definition;
} Settling;

/* A single daemon refuses a rule that makes too many references by trying it, and so does a node
 * that has all the documents. */
static void consult_documents(Task *task, void *context) {
    Settling *settling = context;
    Exchange *exchange = settling->exchange;
    const Shards *shards = data_shards(exchange);
    settling->definition.labels =
        &(shards ? scatter_gather_labels(shards, task) : data_snapshot(exchange))->graph;
    if (!shards)
        writer_try_settings(data_collection(exchange), task, settling->definition.command);
}

/* The documents may be out of reach because of the very rule that is to be changed. */
static Head change_cluster_settings(Exchange *exchange, Command *command, Layout layout) {
    Task *task = exchange->task;
    const Snapshot *nothing = draft_empty_snapshot(task, NULL, 0, NULL);
    Settling settling = {exchange, {command, .layout = layout, .labels = &nothing->graph}};
    if (!task_try(task, consult_documents, &settling) && task->error.code != ERROR_NOT_FOUND &&
        task->error.code != ERROR_UNAVAILABLE)
        task_raise(task);
    exchange->view = NULL;
    task->deadline = 0;
    return writes_define(exchange->api->cluster, task, exchange->collection, &settling.definition);
}

Head data_change_settings(Exchange *exchange, Command *command, Layout layout) {
    if (exchange->api->cluster)
        return change_cluster_settings(exchange, command, layout);
    if (layout.shards || layout.replicas)
        task_fail(
            exchange->task, ERROR_BAD_REQUEST,
            "\"shards\" and \"replicas\" need a cluster, and this daemon has no cluster.database");
    exchange->copy = collection_to_write(exchange, true);
    writer_apply(exchange->copy, exchange->task, command);
    exchange->copy_snapshot = collection_snapshot(exchange->copy, exchange->task);
    return (Head){0};
}

void data_drop(Exchange *exchange) {
    if (exchange->api->cluster)
        writes_define(exchange->api->cluster, exchange->task, exchange->collection,
                      &(Definition){.on_drop = api_precondition(exchange)});
    else
        writer_drop(collection_to_write(exchange, false), exchange->task,
                    api_precondition(exchange));
}
