#include "daemon/routes/routes.h"

#include "base/files.h"
#include "cluster/calls.h"
#include "daemon/assets.h"
#include "daemon/body.h"
#include "daemon/data.h"
#include "engine/maintenance.h"
#include "query/functions/library.h"
#include "xquery/xquery.h"

#include <inttypes.h>

void route_health(Exchange *exchange) {
    buffer_add(&exchange->out, TEXT("{\"status\":\"ok\"}"));
}

void route_ready(Exchange *exchange) {
    if (exchange->api->cluster)
        cluster_require_ready(exchange->api->cluster, exchange->task);
    buffer_add(&exchange->out, TEXT("{\"status\":\"ready\"}"));
}

void route_cluster(Exchange *exchange) {
    Json json = api_object(exchange);
    if (exchange->api->cluster)
        cluster_write_status(exchange->api->cluster, &json);
    else
        json_raw(&json, "nodes", TEXT("[]"));
    json_close_object(&json);
}

void route_calls(Exchange *exchange) {
    if (!exchange->api->cluster)
        task_fail(exchange->task, ERROR_BAD_CONFIGURATION, "this daemon is no node of a cluster");
    exchange->content_type = "application/octet-stream";
    calls_serve(exchange->api->cluster, exchange->task, exchange->body.bytes, &exchange->out);
}

static void write_function_names(Json *json, const char *language, const Function *functions) {
    json_open_array(json, language);
    for (; functions->name; functions++)
        json_string(json, NULL, functions->name);
    json_close_array(json);
}

void route_functions(Exchange *exchange) {
    Json json = api_object(exchange);
    write_function_names(&json, "xpath", function_library.xpath);
    write_function_names(&json, "jsonpath", function_library.jsonpath);
    json_open_array(&json, "xquery");
    xquery_write_function_names(&json);
    json_close_array(&json);
    json_close_object(&json);
}

void route_server(Exchange *exchange) {
    Json json = api_object(exchange);
    json_string(&json, "version", PACKAGE_VERSION);
    json_integer(&json, "store_format", STORE_FORMAT);
    json_integer(&json, "body_limit", atomic_load(&exchange->api->body_limit));
    json_integer(&json, "decompressed_limit",
                 shared_options(engine_shared(exchange->api->engine)).decompressed);
    json_close_object(&json);
}

void route_metrics(Exchange *exchange) {
    exchange->content_type = "text/plain; version=0.0.4; charset=utf-8";
    metrics_write(&exchange->api->metrics, exchange->api->engine, exchange->api->cluster,
                  &exchange->out);
}

static const char *type_of_asset(Text name) {
    static const char *const TYPES[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};
    for (size_t i = 0; i < COUNT_OF(TYPES); i++)
        if (text_ends_with(name, text_of(TYPES[i][0])))
            return TYPES[i][1];
    return "application/json";
}

void route_asset(Exchange *exchange) {
    const char *pattern = exchange->route->pattern;
    Text name = strchr(pattern, '{') ? exchange->name
                : pattern[1]         ? text_of(pattern + 1)
                                     : TEXT("index.html");
    const Asset *asset = assets;
    while (asset->name && !text_is(name, asset->name))
        asset++;
    if (!asset->name)
        task_fail(exchange->task, ERROR_NOT_FOUND, "the console has no file %.*s",
                  TEXT_BRIEF(name));
    exchange->content_type = type_of_asset(name);
    api_add_header(exchange, "Content-Security-Policy",
                   "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
                   "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors "
                   "'none'; require-trusted-types-for 'script'");
    api_add_header(exchange, "Cache-Control", "no-cache");
    buffer_add(&exchange->out, (Text){(const char *)asset->bytes, asset->size});
}

void route_check(Exchange *exchange) {
    Collection *collection = data_collection(exchange);
    Json json = api_object(exchange);
    maintenance_check(collection, &json);
    json_close_object(&json);
}

/* A node's store is a backup once it has caught up, unless it holds only some shards. */
static void catch_up_for_backup(Cluster *cluster, Task *task) {
    NamedHeads all = cluster_collections(cluster, task);
    for (const NamedHead *named = all.items; named < all.items + all.count; named++) {
        if (named->head.shards)
            task_fail(task, ERROR_BAD_REQUEST,
                      "%s is sharded, so no node has all of it; back up the cluster's database, or "
                      "use `trodden export`",
                      named->name.bytes);
        view_open(cluster, task, named->name,
                  (Freshness){false, named->head.id, named->head.version});
    }
}

/* The server chooses the name, so no request can make it write to a path of the caller's. */
void route_backup(Exchange *exchange) {
    Task *task = exchange->task;
    Api *api = exchange->api;
    Store *store = engine_shared(api->engine)->store;
    fields_check(task, fields_parse(task, body_text(exchange)), "a backup",
                 (const char *const[]){NULL});
    if (!*api->config->backups || !api->folder)
        task_fail(task, ERROR_BAD_CONFIGURATION,
                  "set storage.backups to the folder that backups are to go into");
    if (api->cluster)
        catch_up_for_backup(api->cluster, task);
    Buffer name = buffer_in(&task->arena);
    for (const char *letter = clock_format(clock_wall(), (char[CLOCK_TEXT_SIZE]){0}); *letter;
         letter++)
        if (*letter != ':' && *letter != '-')
            buffer_add_byte(&name, *letter);
    buffer_format(&name, "-%" PRIu64, store_new_serial(store) % 10000);
    Text path = text_format(&task->arena, "%s/%s", api->config->backups, buffer_string(&name));
    files_make_folder(task, api->config->backups);
    engine_flush_logs(api->engine);
    store_recover(store);
    store_backup(store, task, path.bytes);
    log_event(LOG_INFO, "backed up to %s", path.bytes);
    exchange->status = 201;
    Json json = api_object(exchange);
    json_text(&json, "name", buffer_text(&name));
    json_text(&json, "path", path);
    json_close_object(&json);
}
