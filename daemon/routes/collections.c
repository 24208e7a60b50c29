#include "daemon/routes/routes.h"

#include "daemon/body.h"
#include "daemon/data.h"
#include "daemon/reports.h"
#include "engine/answer.h"
#include "engine/ingest.h"
#include "format/xml/dtd.h"
#include "scatter/scatter.h"

static void write_counts(const char *name, const Head *head, Json *json) {
    json_string(json, "name", name);
    json_integer(json, "documents", head->documents);
    json_integer(json, "nodes", head->nodes);
    json_integer(json, "version", head->version);
    if (!head->shards)
        return;
    json_integer(json, "shards", head->shards);
    json_integer(json, "replicas", head->replicas);
}

static Head head_of(const Snapshot *snapshot) {
    return (Head){.version = snapshot->version,
                  .documents = graph_live_documents(&snapshot->graph),
                  .nodes = graph_live_count(&snapshot->graph)};
}

static void list_own_collections(Exchange *exchange, Json *json) {
    Collections all = engine_collections(exchange->api->engine, exchange->task);
    for (size_t i = 0; i < all.count; i++) {
        const Error *damage = &all.items[i]->damage;
        Head head =
            damage->code ? (Head){0} : head_of(collection_snapshot(all.items[i], exchange->task));
        json_open_object(json, NULL);
        write_counts(all.items[i]->name, &head, json);
        if (damage->code)
            json_string(json, "damage", damage->message);
        json_close_object(json);
    }
}

void route_list_collections(Exchange *exchange) {
    Cluster *cluster = exchange->api->cluster;
    NamedHeads heads = cluster ? cluster_collections(cluster, exchange->task) : (NamedHeads){0};
    Json json = api_object(exchange);
    json_open_array(&json, "collections");
    if (!cluster)
        list_own_collections(exchange, &json);
    for (size_t i = 0; i < heads.count; i++) {
        json_open_object(&json, NULL);
        write_counts(heads.items[i].name.bytes, &heads.items[i].head, &json);
        json_close_object(&json);
    }
    json_close_array(&json);
    json_close_object(&json);
}

static void write_collection(Exchange *exchange, const Snapshot *snapshot) {
    Head head = head_of(snapshot);
    Json json = api_object(exchange);
    write_counts(exchange->collection.bytes, &head, &json);
    json_integer(&json, "edges", snapshot->graph.targets.count);
    json_integer(&json, "links", snapshot->links.count);
    json_raw(&json, "namespaces", fields_print(exchange->task, snapshot->settings->namespaces));
    rules_write(&snapshot->rules, snapshot->settings, &json);
    json_close_object(&json);
}

static uint32_t take_count(Task *task, cJSON *body, const char *name) {
    int64_t count = fields_integer(task, body, name, 1, 0);
    if (count > MOST_SHARDS)
        task_fail(task, ERROR_BAD_REQUEST, "the field \"%s\" can be %d at most", name, MOST_SHARDS);
    cJSON_DeleteItemFromObjectCaseSensitive(body, name);
    return (uint32_t)count;
}

static void describe_changed(Task *task, void *context) {
    (void)task;
    Exchange *exchange = context;
    const Shards *shards = data_shards(exchange);
    const Snapshot *snapshot = data_snapshot(exchange);
    if (shards)
        reports_write_collection(exchange);
    else
        write_collection(exchange, snapshot);
    api_add_header(exchange, "ETag",
                   etag_of_collection(data_collection(exchange)->identity,
                                      shards ? shards->version : snapshot->version)
                       .text);
}

/* In a cluster the change holds even if the documents cannot be reached to describe it. */
void route_put_collection(Exchange *exchange) {
    Task *task = exchange->task;
    cJSON *body =
        fields_adopt(task, cJSON_Duplicate(fields_parse(task, body_text(exchange)), true));
    fields_check(task, body, "a collection",
                 (const char *const[]){"namespaces", "references", "shards", "replicas", NULL});
    Layout layout = {.shards = take_count(task, body, "shards")};
    layout.replicas = take_count(task, body, "replicas");
    Command command = {
        .kind = COMMAND_SETTINGS, .precondition = api_precondition(exchange), .settings = body};
    Head head = data_change_settings(exchange, &command, layout);
    exchange->status = command.created ? 201 : 200;
    if (task_try(task, describe_changed, exchange))
        return;
    if (!head.id)
        task_raise(task);
    exchange->out.length = 0;
    api_add_header(exchange, "ETag", etag_of_collection(head.id, head.version).text);
    Json json = api_object(exchange);
    write_counts(exchange->collection.bytes, &head, &json);
    json_close_object(&json);
}

void route_get_collection(Exchange *exchange) {
    const Snapshot *snapshot = data_snapshot(exchange);
    if (api_needs_body(exchange, "collection",
                       etag_of_collection(data_collection(exchange)->identity, snapshot->version)))
        write_collection(exchange, snapshot);
}

void route_delete_collection(Exchange *exchange) {
    data_drop(exchange);
    Json json = api_object(exchange);
    json_text(&json, "name", exchange->collection);
    json_close_object(&json);
}

static void apply(Exchange *exchange, Command *command) {
    command->precondition = api_precondition(exchange);
    data_apply(exchange, command);
    Json json = api_object(exchange);
    if (command->name.length)
        json_text(&json, "name", command->name);
    json_integer(&json, "version", command->version);
    json_close_object(&json);
}

void route_put_dtd(Exchange *exchange) {
    Command command = {.kind = COMMAND_DTD,
                       .name = dtd_file_name(exchange->name.bytes),
                       .content = body_dtd(exchange)};
    ingest_check_name(exchange->task, command.name);
    apply(exchange, &command);
    api_add_header(exchange, "ETag", etag_of_dtd(command.content).text);
}

static NodeAddress find_end(Exchange *exchange, const char *end, const char *path) {
    const Shards *shards = data_shards(exchange);
    const Snapshot *snapshot =
        shards ? scatter_gather_selected(shards, exchange->task, path) : data_snapshot(exchange);
    return answer_link_end(engine_shared(exchange->api->engine), snapshot, exchange->task, end,
                           path);
}

/* Some clients cannot send a body with DELETE, so the URL may name the ends instead. */
static void change_link(Exchange *exchange, CommandKind kind) {
    Task *task = exchange->task;
    const cJSON *body = fields_parse(task, body_text(exchange));
    fields_check(task, body, "a link", (const char *const[]){"from", "to", NULL});
    const char *from = api_parameter(exchange, "from") ? api_parameter(exchange, "from")
                                                       : fields_required_string(task, body, "from");
    const char *to = api_parameter(exchange, "to") ? api_parameter(exchange, "to")
                                                   : fields_required_string(task, body, "to");
    Command command = {.kind = kind, .link.from = find_end(exchange, "from", from)};
    command.link.to = find_end(exchange, "to", to);
    apply(exchange, &command);
}

void route_link(Exchange *exchange) {
    change_link(exchange, COMMAND_LINK);
}

void route_unlink(Exchange *exchange) {
    change_link(exchange, COMMAND_UNLINK);
}
