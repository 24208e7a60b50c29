#include "daemon/routes/routes.h"

#include "daemon/body.h"
#include "engine/answer.h"
#include "engine/ingest.h"
#include "format/xml/dtd.h"

static void write_counts(const Collection *collection, const Snapshot *snapshot, Json *json) {
    json_string(json, "name", collection->name);
    json_integer(json, "documents", snapshot->graph.named.count);
    json_integer(json, "nodes", graph_live_count(&snapshot->graph));
    json_integer(json, "version", snapshot->version);
}

void route_list_collections(Exchange *exchange) {
    Collections all = engine_collections(exchange->api->engine, exchange->task);
    Json json = api_object(exchange);
    json_open_array(&json, "collections");
    for (size_t i = 0; i < all.count; i++) {
        const Error *damage = &all.items[i]->damage;
        json_open_object(&json, NULL);
        write_counts(all.items[i],
                     damage->code ? &(Snapshot){0}
                                  : collection_snapshot(all.items[i], exchange->task),
                     &json);
        if (damage->code)
            json_string(&json, "damage", damage->message);
        json_close_object(&json);
    }
    json_close_array(&json);
    json_close_object(&json);
}

static void write_collection(Exchange *exchange, const Collection *collection,
                             const Snapshot *snapshot) {
    Json json = api_object(exchange);
    write_counts(collection, snapshot, &json);
    json_integer(&json, "edges", snapshot->graph.targets.count);
    json_integer(&json, "links", snapshot->links.count);
    json_raw(&json, "namespaces", fields_print(exchange->task, snapshot->settings->namespaces));
    rules_write(&snapshot->rules, snapshot->settings, &json);
    json_close_object(&json);
}

void route_put_collection(Exchange *exchange) {
    Command command = {.kind = COMMAND_SETTINGS,
                       .precondition = api_precondition(exchange),
                       .settings = fields_parse(exchange->task, body_text(exchange))};
    Collection *collection = api_collection(exchange, true);
    writer_apply(collection, exchange->task, &command);
    exchange->status = command.created ? 201 : 200;
    const Snapshot *snapshot = collection_snapshot(collection, exchange->task);
    api_add_header(exchange, "ETag",
                   etag_of_collection(collection->serial, snapshot->version).text);
    write_collection(exchange, collection, snapshot);
}

void route_get_collection(Exchange *exchange) {
    Collection *collection = api_collection(exchange, false);
    const Snapshot *snapshot = collection_snapshot(collection, exchange->task);
    if (api_needs_body(exchange, "collection",
                       etag_of_collection(collection->serial, snapshot->version)))
        write_collection(exchange, collection, snapshot);
}

void route_delete_collection(Exchange *exchange) {
    writer_drop(api_collection(exchange, false), exchange->task, api_precondition(exchange));
    Json json = api_object(exchange);
    json_text(&json, "name", exchange->collection);
    json_close_object(&json);
}

static void apply(Exchange *exchange, Collection *collection, Command *command) {
    command->precondition = api_precondition(exchange);
    writer_apply(collection, exchange->task, command);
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
    apply(exchange, api_collection(exchange, true), &command);
    api_add_header(exchange, "ETag", etag_of_dtd(command.content).text);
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
    Collection *collection = api_collection(exchange, false);
    apply(exchange, collection,
          &(Command){.kind = kind, .link = answer_link(collection, task, from, to)});
}

void route_link(Exchange *exchange) {
    change_link(exchange, COMMAND_LINK);
}

void route_unlink(Exchange *exchange) {
    change_link(exchange, COMMAND_UNLINK);
}
