#include "cli/inputs.h"

#include "base/files.h"
#include "base/sort.h"
#include "base/versioned/dictionary.h"
#include "cli/terminal.h"
#include "format/document.h"

#include <errno.h>
#include <sys/stat.h>

typedef struct {
    Arena *arena;
    Inputs inputs;
    VECTOR(struct stat) open; /* the folders that the search is in */
    const char *folder;
    TextList entries;
} Search;

/* A name must be UTF-8, so other bytes are written as in a URL. */
static Text spell(Arena *arena, Text name) {
    Buffer out = buffer_in(arena);
    for (size_t valid; (valid = text_valid_length(name)) < name.length;
         name = text_from(name, valid + 1))
        buffer_format(&out, "%.*s%%%02X", (int)valid, name.bytes, (unsigned char)name.bytes[valid]);
    buffer_add(&out, name);
    return text_of(buffer_string(&out));
}

static void add_file(Search *search, const char *path, Text name, const struct stat *status) {
    VECTOR_PUSH(search->arena, &search->inputs.files,
                (InputFile){spell(search->arena, name), path,
                            S_ISREG(status->st_mode) ? (size_t)status->st_size : 0});
}

static void report(Search *search, const char *path) {
    terminal_note("error", "cannot read %s: %s", path, strerror(errno));
    search->inputs.faults++;
}

static void list_folder(Task *task, void *context) {
    Search *search = context;
    search->entries = files_list(&task->arena, search->folder);
}

/* `skipped` is the length of the path's part that names do not have. */
static void search_folder(Search *search, const char *folder, size_t skipped,
                          const struct stat *own) {
    for (size_t i = 0; i < search->open.count; i++)
        if (search->open.items[i].st_dev == own->st_dev &&
            search->open.items[i].st_ino == own->st_ino)
            return;
    search->folder = folder;
    if (!task_try(search->arena->task, list_folder, search)) {
        terminal_note("error", "%s", search->arena->task->error.message);
        search->inputs.faults++;
        return;
    }
    TextList entries = search->entries;
    VECTOR_PUSH(search->arena, &search->open, *own);
    for (const Text *entry = entries.items; entry < entries.items + entries.count; entry++) {
        Text path = text_format(search->arena, "%s/%s", folder, entry->bytes);
        bool is_document = document_has_known_ending(*entry) &&
                           !text_starts_with(*entry, TEXT("._")) &&
                           !text_starts_with(*entry, TEXT(".#"));
        struct stat status;
        if (stat(path.bytes, &status) != 0) {
            if (is_document && errno != ELOOP)
                report(search, path.bytes);
        } else if (S_ISDIR(status.st_mode)) {
            if (entry->bytes[0] != '.')
                search_folder(search, path.bytes, skipped, &status);
        } else if (is_document && S_ISREG(status.st_mode)) {
            add_file(search, path.bytes, text_from(path, skipped), &status);
        } else {
            search->inputs.strays += !text_ends_with_any_case(*entry, ".dtd") &&
                                     !text_ends_with_any_case(*entry, ".ent") &&
                                     !text_ends_with_any_case(*entry, ".mod");
        }
    }
    search->open.count--;
}

static void rename_repeats(Task *task, Inputs *inputs) {
    Region *region = region_create(task);
    Dictionary taken = {0};
    for (InputFile *file = inputs->files.items; file < inputs->files.items + inputs->files.count;
         file++) {
        if (dictionary_find(&taken, file->name) != NO_ENTRY) {
            terminal_note("warning", "an earlier file is named %s, so %s is named by its path",
                          file->name.bytes, file->path);
            file->name = spell(&task->arena, text_of(file->path));
        }
        dictionary_intern(region, &taken, file->name);
    }
}

Inputs inputs_find(Task *task, const TextList *paths) {
    Search search = {.arena = &task->arena};
    for (const Text *path = paths->items; path < paths->items + paths->count; path++) {
        struct stat status = {0};
        size_t first = search.inputs.files.count;
        if (text_is(*path, "-")) {
            add_file(&search, path->bytes, TEXT("stdin"), &status);
        } else if (stat(path->bytes, &status) != 0) {
            report(&search, path->bytes);
        } else if (S_ISDIR(status.st_mode)) {
            Text folder = text_copy(
                &task->arena,
                text_slice(*path, 0,
                           path->length - (path->length > 1 && text_ends_with(*path, TEXT("/")))));
            search_folder(&search, folder.bytes, folder.length + 1, &status);
            size_t found = search.inputs.files.count - first;
            if (found)
                sort_items(&task->arena, search.inputs.files.items + first, found,
                           sizeof(InputFile), text_order);
            else
                terminal_note(
                    "error",
                    "%s has no file named as XML or JSON is; name such a file itself to load it",
                    path->bytes);
            search.inputs.faults += !found;
        } else {
            add_file(
                &search, path->bytes,
                text_of(strrchr(path->bytes, '/') ? strrchr(path->bytes, '/') + 1 : path->bytes),
                &status);
        }
    }
    rename_repeats(task, &search.inputs);
    return search.inputs;
}
