#include "cli/commands/commands.h"

#include "base/units.h"
#include "cli/terminal.h"

#include <stdlib.h>
#include <unistd.h>

static Text target_with_type(Arena *arena, const cJSON *index) {
    const char *type = client_string(index, "type");
    return text_format(arena, *type ? "%s (%s)" : "%s%s", client_string(index, "target"), type);
}

static int run_tune(const Invocation *invocation) {
    Arena *arena = &invocation->task->arena;
    bool dry = arguments_value(invocation, "dry-run");
    const cJSON *record = client_ask(client_open(invocation, STORE_EXISTING), invocation, "POST",
                                     "/tune", dry ? TEXT("{\"dry_run\":true}") : TEXT("{}"));
    if (!record)
        return EXIT_SUCCESS;
    double changes = client_number(record, "change_count");
    terminal_heading("%s %s change%s for %s queries, in %s", dry ? "Would make" : "Made",
                     units_count(arena, changes).bytes, changes == 1 ? "" : "s",
                     units_count(arena, client_number(record, "queries")).bytes,
                     units_duration(arena, client_number(record, "took_us")).bytes);
    TextTable table = terminal_table(arena, "llll", "index\taction\ttarget\treason");
    const cJSON *change;
    cJSON_ArrayForEach (change, fields_get(record, "changes")) {
        terminal_cell(&table, text_of(client_string(change, "index")));
        terminal_cell(&table, text_of(client_string(change, "action")));
        terminal_cell(&table, target_with_type(arena, change));
        terminal_cell(&table, text_of(client_string(change, "reason")));
    }
    if (changes > 0)
        terminal_print(&table, stdout);
    return EXIT_SUCCESS;
}

const CliCommand tune_command = {
    "tune", "",      "Mine the log and retune the indexes now",
    0,      0,       (const Option[]){{"dry-run", 0, NULL, "only show what would change"}, {0}},
    true,   run_tune};

static void show_collections(Arena *arena, const cJSON *collections) {
    static const char *const COUNTS[] = {"documents", "nodes", "version"};
    TextTable table = terminal_table(arena, "lrrr", "collection\tdocuments\tnodes\tversion");
    const cJSON *collection;
    cJSON_ArrayForEach (collection, collections) {
        terminal_cell(&table, text_of(client_string(collection, "name")));
        for (size_t i = 0; i < COUNT_OF(COUNTS); i++)
            terminal_count(&table, client_number(collection, COUNTS[i]));
        if (*client_string(collection, "damage"))
            terminal_note("error", "%s", client_string(collection, "damage"));
    }
    terminal_print(&table, stdout);
}

/* APEX and D(k) have no target to show, so their row has their counts instead. */
static Text summarise(Arena *arena, const cJSON *index) {
    if (*client_string(index, "target"))
        return target_with_type(arena, index);
    Buffer out = buffer_in(arena);
    const cJSON *member;
    cJSON_ArrayForEach (member, index) {
        bool shown = !cJSON_IsString(member) && !cJSON_IsBool(member) &&
                     strcmp(member->string, "bytes") != 0 && strcmp(member->string, "uses") != 0 &&
                     strcmp(member->string, "shard") != 0;
        double count = cJSON_IsNumber(member) ? member->valuedouble : cJSON_GetArraySize(member);
        if (shown && count > 0)
            buffer_format(&out, "%s%s %s", out.length ? ", " : "", member->string,
                          units_count(arena, count).bytes);
    }
    return buffer_text(&out);
}

static void show_indexes(Arena *arena, const char *collection, const cJSON *answer) {
    putchar('\n');
    terminal_heading("Indexes of %s: the learned ones take %s of %s", collection,
                     units_size(arena, client_number(answer, "bytes")).bytes,
                     units_size(arena, client_number(answer, "budget")).bytes);
    TextTable table = terminal_table(arena, "lrrl", "index\tsize\tuses\tholds");
    const cJSON *index;
    cJSON_ArrayForEach (index, fields_get(answer, "indexes")) {
        terminal_cell(&table, text_of(client_string(index, "kind")));
        terminal_cell(&table, units_size(arena, client_number(index, "bytes")));
        terminal_count(&table, client_number(index, "uses"));
        Text holds = summarise(arena, index);
        if (fields_get(index, "shard"))
            holds = text_format(arena, "shard %.0f%s%.*s", client_number(index, "shard"),
                                holds.length ? ": " : "", (int)holds.length, holds.bytes);
        terminal_cell(&table, holds);
    }
    terminal_print(&table, stdout);
}

static void show_shapes(Arena *arena, const cJSON *workload) {
    enum { SHAPES_SHOWN = 10 };
    if (client_number(workload, "queries") == 0)
        return;
    putchar('\n');
    terminal_heading("The commonest shapes of the last %s queries",
                     units_count(arena, client_number(workload, "queries")).bytes);
    TextTable table = terminal_table(arena, "rrl", "count\tmedian\tshape");
    const cJSON *shape = cJSON_GetArrayItem(fields_get(workload, "shapes"), 0);
    for (size_t shown = 0; shape && shown < SHAPES_SHOWN; shape = shape->next, shown++) {
        terminal_count(&table, client_number(shape, "count"));
        terminal_cell(&table, units_duration(arena, client_number(shape, "median_us")));
        terminal_cell(&table, text_of(client_string(shape, "shape")));
    }
    terminal_print(&table, stdout);
}

static Text list_shards(Arena *arena, const cJSON *node) {
    Buffer out = buffer_in(arena);
    const cJSON *collection;
    cJSON_ArrayForEach (collection, fields_get(node, "shards")) {
        if (collection->child)
            buffer_format(&out, "%s%s:", out.length ? "; " : "", collection->string);
        const cJSON *shard;
        cJSON_ArrayForEach (shard, collection)
            buffer_format(&out, " %d", shard->valueint);
    }
    return buffer_text(&out);
}

/* It comes first, since the rest needs the cluster's database. A daemon of an earlier release lacks
 * the route. */
static void show_cluster(Arena *arena, Client *client) {
    Reply reply =
        client_send(client, arena, (ClientRequest){.method = "GET", .target = "/v1/cluster"});
    const cJSON *cluster = reply.status == 200 ? client_parse(arena, &reply) : NULL;
    if (!*client_string(cluster, "name"))
        return;
    TextTable table = terminal_table(arena, "lllrl", "node\turl\tstate\tlag\tshards");
    const cJSON *node;
    cJSON_ArrayForEach (node, fields_get(cluster, "nodes")) {
        terminal_cell(&table, text_of(client_string(node, "name")));
        terminal_cell(&table, text_of(client_string(node, "url")));
        terminal_cell(&table,
                      cJSON_IsTrue(fields_get(node, "alive")) ? TEXT("alive") : TEXT("away"));
        terminal_count(&table, client_number(node, "lag"));
        terminal_cell(&table, list_shards(arena, node));
    }
    terminal_heading("The cluster, as %s sees it; its database is %s",
                     client_string(cluster, "name"), client_string(cluster, "database"));
    terminal_print(&table, stdout);
    putchar('\n');
}

/* With no collection named and none called `default`, the list is all there is to show. */
static int run_status(const Invocation *invocation) {
    Arena *arena = &invocation->task->arena;
    Client *client = client_open(invocation, STORE_EXISTING);
    const char *name = arguments_value(invocation, "collection");
    if (!arguments_value(invocation, "json"))
        show_cluster(arena, client);
    bool detailed =
        name ||
        client_send(client, arena, (ClientRequest){.method = "GET", .target = ""}).status == 200;
    const cJSON *collection = detailed ? client_ask(client, invocation, "GET", "", TEXT("")) : NULL;
    if (detailed && !collection)
        return EXIT_SUCCESS;
    const cJSON *list = client_ask(client, invocation, "GET", "/v1/collections", TEXT(""));
    if (list)
        show_collections(arena, fields_get(list, "collections"));
    if (!detailed)
        return EXIT_SUCCESS;
    show_indexes(arena, client_string(collection, "name"),
                 client_ask(client, invocation, "GET", "/indexes", TEXT("")));
    show_shapes(arena, client_ask(client, invocation, "GET", "/workload", TEXT("")));
    return EXIT_SUCCESS;
}

const CliCommand status_command = {
    "status", "",        "Show the collections, and one's indexes and workload", 0, 0, NULL,
    true,     run_status};

static void show_log(Arena *arena, Text lines) {
    enum { ENTRIES_SHOWN = 40 };
    size_t start = lines.length;
    for (size_t ends = 0; start && (lines.bytes[start - 1] != '\n' || ends++ < ENTRIES_SHOWN);)
        start--;
    TextTable table = terminal_table(arena, "lrrl", "at\ttook\tcount\tquery");
    for (Text rest = text_from(lines, start); rest.length;) {
        const cJSON *entry = client_parse(arena, &(Reply){.body = text_next_field(&rest, '\n')});
        terminal_cell(&table, text_of(client_string(entry, "at")));
        terminal_cell(&table, units_duration(arena, client_number(entry, "took_us")));
        terminal_count(&table, client_number(entry, "count"));
        terminal_cell(&table, text_of(client_string(entry, "query")));
    }
    terminal_print(&table, stdout);
}

static int run_log(const Invocation *invocation) {
    Arena *arena = &invocation->task->arena;
    bool exports = arguments_value(invocation, "json") || !isatty(STDOUT_FILENO);
    Reply reply = client_require(client_open(invocation, STORE_EXISTING), arena,
                                 (ClientRequest){.method = "GET",
                                                 .target = "/workload/log",
                                                 .out = exports ? stdout : NULL});
    if (!exports)
        show_log(arena, reply.body);
    return EXIT_SUCCESS;
}

const CliCommand log_command = {
    "log", "",     "Show the latest queries; into a file or a pipe, export all as JSON Lines",
    0,     0,      NULL,
    true,  run_log};
