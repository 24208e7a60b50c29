#include "cli/commands/commands.h"

#include "cli/loading/loader.h"
#include "cli/terminal.h"
#include "daemon/daemon.h"

#include <stdlib.h>

typedef struct {
    const TextList *paths;
    LoadOptions options;
    Api *api;
} Preloading;

static void load_changed(Task *task, void *context) {
    const Preloading *preloading = context;
    Micros started = clock_steady();
    Tally totals = loader_load(client_in_process(task, preloading->api, "default"), task,
                               preloading->paths, &preloading->options);
    tally_report(&totals, clock_steady() - started);
}

/* What could not be loaded is reported, and the daemon serves the rest. */
static void preload(Api *api, void *context) {
    Preloading *preloading = context;
    preloading->api = api;
    Error error;
    if (preloading->paths->count && !task_run(load_changed, preloading, &error))
        terminal_note("error", "%s", error.message);
}

static int run_serve(const Invocation *invocation) {
    static const char *const SHORTHANDS[][2] = {{"data", "storage.data"},
                                                {"listen", "server.listen"}};
    Task *task = invocation->task;
    ConfigSource source = {arguments_value(invocation, "config"),
                           arguments_values(invocation, "set")};
    for (size_t i = 0; i < COUNT_OF(SHORTHANDS); i++) {
        const char *value = arguments_value(invocation, SHORTHANDS[i][0]);
        if (value)
            VECTOR_PUSH(&task->arena, &source.overrides,
                        text_format(&task->arena, "%s=%s", SHORTHANDS[i][1], value));
    }
    Preloading preloading = {&invocation->operands, commands_load_options(invocation), NULL};
    preloading.options.only_changed = true;
    if (!daemon_run(&source, (Preparation){preload, &preloading}, &task->error))
        task_raise(task);
    return EXIT_SUCCESS;
}

const CliCommand serve_command = {
    "serve",
    "[PATH...]",
    "Run the daemon, after loading each PATH that is new or changed",
    0,
    SIZE_MAX,
    (const Option[]){
        {"config", 0, "FILE", "the configuration; see trodden.conf(5)"},
        {"data", 0, "DIR", "the store (default: ./trodden-data)"},
        {"listen", 0, "HOST:PORT", "the address (default: 127.0.0.1:7878); port 0 picks one"},
        {"set", 0, "SECTION.KEY=VALUE", "override a key of the configuration"},
        {0},
    },
    OPTIONS_OF_READING,
    run_serve,
};
