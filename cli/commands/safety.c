#include "cli/commands/commands.h"

#include "base/files.h"
#include "cli/terminal.h"

#include <dirent.h>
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
    true,
    run_check};

static void require_vacant(Task *task, const char *folder) {
    if (access(folder, F_OK) == 0 && files_list(&task->arena, folder).count)
        task_fail(task, ERROR_SYSTEM, "%s is not empty; move it away, or name another folder",
                  folder);
}

static void remove_folder(void *folder) {
    DIR *entries = opendir(folder);
    if (!entries)
        return;
    for (const struct dirent *entry; (entry = readdir(entries));)
        unlinkat(dirfd(entries), entry->d_name, 0);
    closedir(entries);
    rmdir(folder);
}

/* The copy is made beside its place and opened once, so that only a whole store ever gets there. */
static void copy_store(Task *task, const char *from, const char *to) {
    if (access(text_format(&task->arena, "%s/CURRENT", from).bytes, R_OK) != 0)
        task_fail(task, ERROR_NOT_FOUND, "there is no backup in %s: %s", from, strerror(errno));
    require_vacant(task, to);
    Text place = text_of(to);
    while (place.length > 1 && text_ends_with(place, TEXT("/")))
        place.length--;
    Text partial =
        text_format(&task->arena, "%.*s.partial-%ld", TEXT_ARGUMENTS(place), (long)getpid());
    char *folder = arena_copy(&task->arena, partial.bytes, partial.length + 1, 1);
    files_make_folder(task, folder);
    task_defer(task, remove_folder, folder);
    files_copy_folder(task, from, folder);
    Store *store = store_open(folder, &task->error);
    if (!store)
        task_raise(task);
    store_close(store);
    if (rename(folder, to) == 0)
        return;
    files_copy_folder(task, folder, to); /* the place may be a mount point */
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
    require_vacant(task, folder);
    files_make_folder(task, folder);
    rmdir(folder); /* a checkpoint makes its own */
    store_backup(engine_commons(client_api(client)->engine)->store, task, folder);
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
    true,
    run_backup};

static int run_restore(const Invocation *invocation) {
    const char *folder = arguments_value(invocation, "data");
    if (!folder || arguments_value(invocation, "url"))
        task_fail(invocation->task, ERROR_USAGE,
                  "restore needs --data, a new or empty folder that no daemon has open");
    copy_store(invocation->task, invocation->operands.items[0].bytes, folder);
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
    true,
    run_restore};
