#include "cli/commands/commands.h"

#include "base/files.h"
#include "cli/terminal.h"
#include "storage/folder.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

static bool check_collection(const Invocation *invocation, Client *client, const char *name,
                             TextTable *table) {
    Arena *arena = &invocation->task->arena;
    const char *target =
        text_format(arena, "/v1/collections/%s/check", client_escape(arena, text_of(name))).bytes;
    Reply reply = client_send(client, arena, (ClientRequest){.method = "POST", .target = target});
    if (reply.status != 200) {
        terminal_note("error", "%s", client_problem(arena, &reply));
        return false;
    }
    if (arguments_value(invocation, "json"))
        printf("%.*s\n", TEXT_ARGUMENTS(reply.body));
    const cJSON *answer = client_parse(arena, &reply);
    const cJSON *check;
    cJSON_ArrayForEach (check, fields_get(answer, "checks")) {
        terminal_cell(table, text_of(name));
        terminal_cell(table, text_trim(text_format(arena, "%s %s", client_string(check, "subject"),
                                                   client_string(check, "target"))));
        terminal_cell(table, cJSON_IsTrue(fields_get(check, "ok"))
                                 ? TEXT("ok")
                                 : text_format(arena, "FAILED: %s", client_string(check, "fault")));
    }
    return cJSON_IsTrue(fields_get(answer, "ok"));
}

static int run_check(const Invocation *invocation) {
    Arena *arena = &invocation->task->arena;
    Client *client = client_open(invocation, STORE_EXISTING);
    TextTable table = terminal_table(arena, "lll", "collection\tchecked\tresult");
    const char *name = arguments_value(invocation, "collection");
    bool passed = !name || check_collection(invocation, client, name, &table);
    if (!name) {
        Reply list = client_require(client, arena,
                                    (ClientRequest){.method = "GET", .target = "/v1/collections"});
        const cJSON *collection;
        cJSON_ArrayForEach (collection, fields_get(client_parse(arena, &list), "collections"))
            passed &=
                check_collection(invocation, client, client_string(collection, "name"), &table);
    }
    if (!arguments_value(invocation, "json"))
        terminal_print(&table, stdout);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

const CliCommand check_command = {
    "check",
    "",
    "Verify the data and the indexes against each other, in every collection or in one",
    0,
    0,
    NULL,
    OPTIONS_OF_CLIENTS,
    run_check};

/* The copy is opened once, so that a damaged backup is refused before it gets to its place. */
static void copy_backup(Task *task, const char *path, void *context) {
    const Invocation *invocation = context;
    files_make_folder(task, path);
    files_copy_folder(task, invocation->operands.items[0].bytes, path);
    Store *store = store_open(path, &task->error);
    if (!store)
        task_raise(task);
    store_close(store);
}

static int run_backup(const Invocation *invocation) {
    Task *task = invocation->task;
    const char *folder = invocation->operands.count ? invocation->operands.items[0].bytes : NULL;
    if (folder && !arguments_value(invocation, "data"))
        task_fail(
            task, ERROR_USAGE,
            "a daemon writes backups under its storage.backups only; FOLDER goes with --data");
    Client *client = client_open(invocation, STORE_EXISTING);
    if (!folder) {
        const cJSON *backup = client_ask(client, invocation, "POST", "/v1/backups", TEXT(""));
        if (backup)
            puts(client_string(backup, "path"));
        return EXIT_SUCCESS;
    }

    store_backup(engine_shared(client_api(client)->engine)->store, task, folder);
    puts(folder);
    return EXIT_SUCCESS;
}

const CliCommand backup_command = {
    "backup",
    "[FOLDER]",
    "Copy a whole store: a daemon's under its storage.backups, or one with --data to FOLDER",
    0,
    1,
    NULL,
    OPTIONS_OF_CLIENTS,
    run_backup};

static int run_restore(const Invocation *invocation) {
    const char *folder = arguments_value(invocation, "data");
    if (!folder || arguments_value(invocation, "url"))
        task_fail(invocation->task, ERROR_USAGE,
                  "restore needs --data, a new or empty folder that no daemon has open");
    Task *task = invocation->task;
    const char *backup = invocation->operands.items[0].bytes;
    if (access(text_format(&task->arena, "%s/CURRENT", backup).bytes, R_OK) != 0)
        task_fail(task, ERROR_NOT_FOUND, "there is no backup in %s: %s", backup, strerror(errno));
    folder_create_store(task, folder, copy_backup, (void *)(uintptr_t)invocation);
    terminal_note("restored", "%s", folder);
    return EXIT_SUCCESS;
}

const CliCommand restore_command = {
    "restore",
    "BACKUP",
    "Bring a backup, with its learned indexes, back into the folder that --data names",
    1,
    1,
    NULL,
    OPTIONS_OF_CLIENTS,
    run_restore};
