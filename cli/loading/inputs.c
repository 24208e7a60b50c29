#include "cli/loading/inputs.h"

#include "base/files.h"
#include "base/sort.h"
#include "base/versioned/dictionary.h"
#include "cli/loading/local_dtds.h"
#include "cli/terminal.h"
#include "format/archive.h"
#include "format/document.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <sys/stat.h>

typedef struct {
    Arena *arena;
    const TextList *includes;
    Tally *tally;
    InputFiles files;
    VECTOR(struct stat) open; /* the folders that the search is in */
    const char *folder;
    TextList entries;
} Search;

Text inputs_spell(Arena *arena, Text name) {
    Buffer out = buffer_in(arena);
    for (size_t valid; (valid = text_valid_length(name)) < name.length;
         name = text_from(name, valid + 1))
        buffer_format(&out, "%.*s%%%02X", (int)valid, name.bytes, (unsigned char)name.bytes[valid]);
    buffer_add(&out, name);
    return text_of(buffer_string(&out));
}

InputChoice inputs_choose(const char *path, const TextList *includes) {
    Text name = text_of(strrchr(path, '/') ? strrchr(path, '/') + 1 : path);
    /* What macOS and Emacs leave beside a file has that file's ending. */
    if (text_starts_with(name, TEXT("._")) || text_starts_with(name, TEXT(".#")))
        return INPUT_IS_SKIPPED;
    for (const Text *glob = includes->items; glob < includes->items + includes->count; glob++)
        if (fnmatch(glob->bytes, path, 0) == 0 || fnmatch(glob->bytes, name.bytes, 0) == 0)
            return INPUT_IS_TAKEN;
    if (document_has_known_ending(name) || archive_has_known_ending(name))
        return INPUT_IS_TAKEN;
    if (local_dtds_has_ending(name))
        return INPUT_IS_DTD;
    /* An editor's backup has a declaration too, and would double every answer. */
    bool is_backup = text_ends_with(name, TEXT("~")) || text_ends_with_any_case(name, ".bak") ||
                     text_ends_with(name, TEXT(".orig"));
    return is_backup ? INPUT_IS_SKIPPED : INPUT_NEEDS_DECLARATION;
}

typedef struct {
    const char *path; /* NULL if `source` is open already */
    Source source;
    bool has_declaration;
} Sniffing;

static void sniff(Task *task, void *context) {
    Sniffing *sniffing = context;
    if (sniffing->path && (sniffing->source.file = open(sniffing->path, O_RDONLY | O_CLOEXEC)) < 0)
        return;
    if (sniffing->path)
        files_adopt(task, sniffing->source.file);
    DocumentInput input = {.source = sniffing->source, .unpack_limit = {SIZE_MAX, ""}};
    Text head = text_trim(input_peek(document_open_text(task, &input), 64));
    sniffing->has_declaration =
        head.length > 5 && text_starts_with(head, TEXT("<?xml")) && text_is_space(head.bytes[5]);
}

bool inputs_has_declaration(Task *task, Source source) {
    Sniffing sniffing = {.source = source};
    /* A damaged archive must be reported, and bytes that are no text need not. */
    char first;
    source_read(&source, task, 0, &first, 1);
    task_try(task, sniff, &sniffing);
    return sniffing.has_declaration;
}

static bool file_has_declaration(const char *path) {
    Sniffing sniffing = {.path = path};
    task_run(sniff, &sniffing, &(Error){0});
    return sniffing.has_declaration;
}

static void add_file(Search *search, const char *path, Text name, const struct stat *status) {
    VECTOR_PUSH(search->arena, &search->files,
                (InputFile){inputs_spell(search->arena, name), path,
                            S_ISREG(status->st_mode) ? (size_t)status->st_size : 0});
}

static void report(Search *search, const char *path) {
    terminal_note("error", "cannot read %s: %s", path, strerror(errno));
    search->tally->faults++;
}

static void list_folder(Task *task, void *context) {
    Search *search = context;
    search->entries = files_list(&task->arena, search->folder);
}

static bool is_of_version_control(Text folder) {
    return text_is(folder, ".git") || text_is(folder, ".hg") || text_is(folder, ".svn");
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
        search->tally->faults++;
        return;
    }
    TextList entries = search->entries;
    VECTOR_PUSH(search->arena, &search->open, *own);
    for (const Text *entry = entries.items; entry < entries.items + entries.count; entry++) {
        Text path = text_format(search->arena, "%s/%s", folder, entry->bytes);
        InputChoice choice = inputs_choose(path.bytes + skipped, search->includes);
        struct stat status;
        if (stat(path.bytes, &status) != 0) {
            if (choice == INPUT_IS_TAKEN && errno != ELOOP)
                report(search, path.bytes);
            else
                tally_skip(search->tally, path.bytes);
        } else if (S_ISDIR(status.st_mode)) {
            if (entry->bytes[0] != '.')
                search_folder(search, path.bytes, skipped, &status);
            else if (!is_of_version_control(*entry))
                tally_skip(search->tally, path.bytes);
        } else if (S_ISREG(status.st_mode) &&
                   (choice == INPUT_IS_TAKEN ||
                    (choice == INPUT_NEEDS_DECLARATION && file_has_declaration(path.bytes)))) {
            add_file(search, path.bytes, text_from(path, skipped), &status);
        } else if (choice != INPUT_IS_DTD) {
            tally_skip(search->tally, path.bytes);
        }
    }
    search->open.count--;
}

static void rename_repeats(Task *task, InputFiles *files) {
    Region *region = region_create(task);
    Dictionary taken = {0};
    for (InputFile *file = files->items; file < files->items + files->count; file++) {
        if (dictionary_find(&taken, file->name) != NO_ENTRY) {
            terminal_note("warning", "an earlier file is named %s, so %s is named by its path",
                          file->name.bytes, file->path);
            file->name = inputs_spell(&task->arena, text_of(file->path));
        }
        dictionary_intern(region, &taken, file->name);
    }
}

InputFiles inputs_find(Task *task, const TextList *paths, const TextList *includes, Tally *tally) {
    Search search = {.arena = &task->arena, .includes = includes, .tally = tally};
    for (const Text *path = paths->items; path < paths->items + paths->count; path++) {
        struct stat status = {0};
        size_t first = search.files.count;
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
            size_t found = search.files.count - first;
            if (found)
                sort_items(&task->arena, search.files.items + first, found, sizeof(InputFile),
                           text_order);
            else
                terminal_note("error",
                              "%s has no file named as XML or JSON is; name such a file itself, or "
                              "give --include GLOB",
                              path->bytes);
            tally->faults += !found;
        } else {
            add_file(
                &search, path->bytes,
                text_of(strrchr(path->bytes, '/') ? strrchr(path->bytes, '/') + 1 : path->bytes),
                &status);
        }
    }
    rename_repeats(task, &search.files);
    return search.files;
}
