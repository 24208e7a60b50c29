#include "cli/commands/commands.h"

#include "cli/loading/loader.h"
#include "cli/terminal.h"

#include <stdlib.h>

static const char *format_named_by(const Invocation *invocation, const char *option) {
    const char *format = arguments_value(invocation, option);
    for (size_t i = 0; format && document_format_names[i]; i++)
        if (strcmp(format, document_format_names[i]) == 0)
            return format;
    if (format)
        task_fail(invocation->task, ERROR_USAGE, "--%s is xml, json or jsonl", option);
    return NULL;
}

LoadOptions commands_load_options(const Invocation *invocation) {
    LoadOptions options = {{format_named_by(invocation, "input"),
                            arguments_value(invocation, "encoding"),
                            arguments_value(invocation, "lenient"), .concatenated = true},
                           arguments_values(invocation, "include"),
                           .key = arguments_value(invocation, "key")};
    TextList lists = arguments_values(invocation, "records");
    for (size_t i = 0; i < lists.count; i++) {
        do
            VECTOR_PUSH(&invocation->task->arena, &options.records,
                        text_trim(text_next_field(&lists.items[i], ',')));
        while (lists.items[i].length);
    }
    return options;
}

static int run_load(const Invocation *invocation) {
    Task *task = invocation->task;
    Buffer answer = buffer_in(&task->arena);
    Json json = json_into(&answer);
    LoadOptions options = commands_load_options(invocation);
    options.name = arguments_value(invocation, "name");
    options.outcomes = arguments_value(invocation, "json") ? &json : NULL;
    if (!options.reading.format)
        options.reading.format = format_named_by(invocation, "format");
    Client *client = client_open(invocation, STORE_ANY);
    Micros started = clock_steady();
    json_open_object(&json, NULL);
    json_open_array(&json, "documents");
    Tally totals = loader_load(client, task, &invocation->operands, &options);
    if (options.outcomes)
        printf("%s]}\n", buffer_string(&answer));
    tally_report(&totals, clock_steady() - started);
    return totals.faults ? EXIT_FAILURE : EXIT_SUCCESS;
}

const CliCommand load_command = {
    "load",
    "PATH...",
    "Load files, folders, or - for standard input, with the DTDs that they name",
    1,
    SIZE_MAX,
    (const Option[]){
        {"format", 0, "xml|json|jsonl", "the same as --input"},
        {"name", 0, "NAME", "the document's name, for a single file"},
        {0},
    },
    OPTIONS_OF_CLIENTS | OPTIONS_OF_READING,
    run_load,
};

Client *commands_open_with_files(const Invocation *invocation, size_t first_path,
                                 const Projection *projection, size_t *faults) {
    *faults = 0;
    LoadOptions options = commands_load_options(invocation);
    options.is_new_store = true;
    bool has_files = invocation->operands.count > first_path;
    if (!has_files && (options.records.count || options.key || options.reading.format))
        task_fail(invocation->task, ERROR_USAGE,
                  "--records, --key and --input are for files, and none is named");
    if (!has_files)
        return client_open(invocation, STORE_EXISTING);
    Client *client = client_open(invocation, STORE_IN_MEMORY);
    client_api(client)->projection = projection;
    TextList paths = {invocation->operands.items + first_path,
                      invocation->operands.count - first_path, 0};
    Tally totals = loader_load(client, invocation->task, &paths, &options);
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
    "delete",
    "[NAME...]",
    "Delete documents, or drop a collection",
    0,
    SIZE_MAX,
    (const Option[]){{"drop", 0, NULL, "drop the whole collection"}, {0}},
    OPTIONS_OF_CLIENTS,
    run_delete,
};
