/* `import` and `export`: collections into a cluster's database, and out of it. */
#include "cli/commands/commands.h"

#include "base/units.h"
#include "cli/terminal.h"
#include "cluster/transfer.h"
#include "scatter/shards.h"
#include <unistd.h>

typedef struct {
    Task *task;
    Engine *engine;
    Postgres *postgres;
    const char *only; /* the one collection to move, or NULL for all */
} Move;

static void close_engine(void *engine) {
    engine_close(engine);
}

static Move begin_move(const Invocation *invocation, bool imports) {
    Task *task = invocation->task;
    Config *config = ARENA_NEW(&task->arena, Config);
    ConfigSource source = {arguments_value(invocation, "config"),
                           arguments_values(invocation, "set")};
    const char *folder = arguments_value(invocation, "data");
    if (!config_load(&source, config, &task->error))
        task_raise(task);
    if (!folder || !*config->cluster.database)
        task_fail(task, ERROR_USAGE,
                  "name the store with --data, and give cluster.database with --config or --set");
    if (imports && access(text_format(&task->arena, "%s/CURRENT", folder).bytes, F_OK) != 0)
        task_fail(task, ERROR_NOT_FOUND, "there is no store in %s", folder);
    Move move = {task, .postgres = transfer_connect(task, config->cluster.database, imports),
                 .only = arguments_value(invocation, "collection")};
    session_end(
        postgres_session(move.postgres, task, false)); /* before a store is made for nothing */
    move.engine = engine_open(folder, &config->engine, &task->error);
    if (!move.engine)
        task_raise(task);
    task_defer(task, close_engine, move.engine);
    return move;
}

typedef struct {
    const Move *move;
    Text name;
    Layout layout;
} Moving;

static void report(Task *task, const char *verb, Text name, Head head) {
    terminal_note(verb, "%.*s: %s document%s, %s nodes", TEXT_ARGUMENTS(name),
                  units_count(&task->arena, (double)head.documents).bytes,
                  head.documents == 1 ? "" : "s",
                  units_count(&task->arena, (double)head.nodes).bytes);
}

static void import_one(Task *task, void *context) {
    const Moving *moving = context;
    Collection *collection = engine_collection(moving->move->engine, task, moving->name, false);
    if (!transfer_is_whole(collection, task))
        task_fail(task, ERROR_BAD_REQUEST,
                  "this store is a node's, and has only some shards of it");
    report(task, "imported", moving->name,
           transfer_import(moving->move->postgres, task, collection, moving->layout));
}

static void export_one(Task *task, void *context) {
    const Moving *moving = context;
    report(task, "exported", moving->name,
           transfer_export(moving->move->postgres, task, moving->move->engine, moving->name));
}

/* One that fails is reported, and the rest are still moved. */
static int move_each(const Move *move, TextList names, TaskBody *body, Layout layout) {
    int status = EXIT_SUCCESS;
    if (move->only)
        names = (TextList){arena_copy(&move->task->arena, &(Text){move->only, strlen(move->only)},
                                      1, sizeof(Text)),
                           1, 1};
    for (size_t i = 0; i < names.count; i++) {
        Error error;
        if (task_run(body, &(Moving){move, names.items[i], layout}, &error))
            continue;
        terminal_note("error", "%.*s: %s", TEXT_BRIEF(names.items[i]), error.message);
        status = EXIT_FAILURE;
    }
    return status;
}

static uint32_t count_of(const Invocation *invocation, const char *name) {
    double count = arguments_number(invocation, name, 1, 0);
    if (count > MOST_SHARDS || count != (uint32_t)count)
        task_fail(invocation->task, ERROR_USAGE, "--%s takes a whole number up to %d", name,
                  MOST_SHARDS);
    return (uint32_t)count;
}

static int run_import(const Invocation *invocation) {
    Layout layout = {count_of(invocation, "shards"), count_of(invocation, "replicas")};
    Move move = begin_move(invocation, true);
    Collections all = engine_collections(move.engine, move.task);
    TextList names = {0};
    for (size_t i = 0; i < all.count; i++)
        if (!strchr(all.items[i]->name, '/'))
            VECTOR_PUSH(&move.task->arena, &names, text_of(all.items[i]->name));
    return move_each(&move, names, import_one, layout);
}

static int run_export(const Invocation *invocation) {
    Move move = begin_move(invocation, false);
    if (cluster_of_store(engine_shared(move.engine)->store, move.task))
        task_fail(
            move.task, ERROR_USAGE,
            "--data is the store of a node; export into a new folder, or a single daemon's store");
    Session *session = postgres_session(move.postgres, move.task, false);
    NamedHeads all = heads_read_all(session, &move.task->arena);
    session_end(session);
    TextList names = {0};
    for (size_t i = 0; i < all.count; i++)
        VECTOR_PUSH(&move.task->arena, &names, all.items[i].name);
    return move_each(&move, names, export_one, (Layout){0});
}

#define MOVING_OPTIONS                                                                             \
    {"data", 0, "DIR", "the store, which no daemon has open"},                                     \
        {"collection", 'c', "NAME", "only this collection (default: all)"},                        \
        {"config", 0, "FILE", "a configuration that has cluster.database"}, {                      \
        "set", 0, "SECTION.KEY=VALUE", "override a key of the configuration"                       \
    }

const CliCommand import_command = {
    "import",
    "",
    "Copy the collections of a single daemon's store into a cluster",
    0,
    0,
    (const Option[]){
        MOVING_OPTIONS,
        {"shards", 0, "N", "spread each over that many shards"},
        {"replicas", 0, "N", "keep each shard on that many nodes (default: 2)"},
        {0},
    },
    0,
    run_import,
};

const CliCommand export_command = {
    "export", "",         "Copy a cluster's collections into a single daemon's store",
    0,        0,          (const Option[]){MOVING_OPTIONS, {0}},
    0,        run_export,
};
