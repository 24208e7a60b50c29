#include "cli/commands/commands.h"

#include "cli/loader.h"
#include "cli/terminal.h"

#include <stdlib.h>

static int run_load(const Invocation *invocation) {
    Task *task = invocation->task;
    Buffer answer = buffer_in(&task->arena);
    Json json = json_into(&answer);
    LoadOptions options = {arguments_value(invocation, "format"),
                           arguments_value(invocation, "encoding"),
                           arguments_value(invocation, "name"), false,
                           arguments_value(invocation, "json") ? &json : NULL};
    if (options.format &&
        !strstr(" xml json jsonl ", text_format(&task->arena, " %s ", options.format).bytes))
        task_fail(task, ERROR_USAGE, "--format is xml, json or jsonl");
    Client *client = client_open(invocation, STORE_ANY);
    Micros started = clock_steady();
    json_open_object(&json, NULL);
    json_open_array(&json, "documents");
    LoadTotals totals = loader_load(client, task, &invocation->operands, &options);
    if (options.outcomes)
        printf("%s]}\n", buffer_string(&answer));
    loader_report(&task->arena, &totals, clock_steady() - started);
    return totals.faults ? EXIT_FAILURE : EXIT_SUCCESS;
}

const CliCommand load_command = {
    "load",
    "PATH...",
    "Load files, folders, or - for standard input, with the DTDs that they name",
    1,
    SIZE_MAX,
    (const Option[]){
        {"format", 0, "xml|json|jsonl", "the format, where the bytes and the name do not tell"},
        {"encoding", 0, "NAME", "the encoding of files that do not declare theirs"},
        {"name", 0, "NAME", "the document's name, for a single file"},
        {0},
    },
    true,
    run_load,
};

Client *commands_open_with_files(const Invocation *invocation, size_t first_path, size_t *faults) {
    *faults = 0;
    if (invocation->operands.count == first_path)
        return client_open(invocation, STORE_EXISTING);
    Client *client = client_open(invocation, STORE_IN_MEMORY);
    TextList paths = {invocation->operands.items + first_path,
                      invocation->operands.count - first_path, 0};
    LoadTotals totals =
        loader_load(client, invocation->task, &paths,
                    &(LoadOptions){.encoding = arguments_value(invocation, "encoding")});
    if (!totals.documents)
        task_fail(invocation->task, ERROR_BAD_DOCUMENT, "no document could be read");
    *faults = totals.faults;
    return client;
}

static int run_delete(const Invocation *invocation) {
    Task *task = invocation->task;
    bool drops = arguments_value(invocation, "drop");
    if (drops == (invocation->operands.count > 0))
        task_fail(task, ERROR_USAGE,
                  "name the documents to delete, or give --drop for the whole collection");
    Client *client = client_open(invocation, STORE_EXISTING);
    int status = EXIT_SUCCESS;
    for (size_t i = 0; i < MAX(invocation->operands.count, 1); i++) {
        const char *target =
            drops ? ""
                  : text_format(&task->arena, "/documents/%s",
                                client_escape(&task->arena, invocation->operands.items[i]))
                        .bytes;
        Reply reply = client_send(client, &task->arena,
                                  (ClientRequest){.method = "DELETE", .target = target});
        if (reply.status >= 300)
            status = EXIT_FAILURE;
        if (reply.status >= 300)
            terminal_note("error", "%s", client_problem(&task->arena, &reply));
        else if (arguments_value(invocation, "json"))
            printf("%.*s\n", TEXT_ARGUMENTS(reply.body));
        else
            terminal_note(drops ? "dropped" : "deleted", "%s",
                          client_string(client_parse(&task->arena, &reply), "name"));
    }
    return status;
}

const CliCommand delete_command = {
    "delete", "[NAME...]", "Delete documents, or drop a collection",
    0,        SIZE_MAX,    (const Option[]){{"drop", 0, NULL, "drop the whole collection"}, {0}},
    true,     run_delete,
};
