#include "storage/folder.h"

#include "base/files.h"

#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

/* RocksDB numbers its files in one series, and writes a new MANIFEST long before it has used this
 * many more numbers. A file that is further ahead is named by a date or the like. */
enum { FARTHEST_PAST_MANIFEST = 100000 };

typedef enum {
    FILE_OTHER, /* RocksDB ignores it */
    FILE_FIXED, /* CURRENT, IDENTITY or LOCK */
    FILE_INFO_LOG,
    FILE_MANIFEST,
    FILE_OPTIONS,
    FILE_WRITE_AHEAD_LOG,
    FILE_TABLE,
    FILE_TEMPORARY,
    FILE_UNUSED, /* a kind that RocksDB knows, but never makes with our options */
} FileKind;

typedef struct {
    const char *name;
    const char *path;
    FileKind kind;
    uint64_t number;
    bool padded; /* its number is written as RocksDB writes them, with six digits or more */
} FolderFile;
typedef VECTOR(FolderFile) FolderFiles;

static FolderFile classify(const char *name) {
    static const struct {
        const char *prefix;
        const char *suffix;
        FileKind kind;
    } NUMBERED[] = {{"MANIFEST-", "", FILE_MANIFEST},
                    {"OPTIONS-", "", FILE_OPTIONS},
                    {"OPTIONS-", ".dbtmp", FILE_TEMPORARY},
                    {"", ".log", FILE_WRITE_AHEAD_LOG},
                    {"", ".sst", FILE_TABLE},
                    {"", ".dbtmp", FILE_TEMPORARY},
                    {"", ".ldb", FILE_UNUSED},
                    {"", ".blob", FILE_UNUSED},
                    {"METADB-", "", FILE_UNUSED}};
    Text text = text_of(name);
    if (text_is(text, "CURRENT") || text_is(text, "IDENTITY") || text_is(text, "LOCK"))
        return (FolderFile){name, .kind = FILE_FIXED};
    if (text_is(text, "LOG") || text_starts_with(text, TEXT("LOG.old")))
        return (FolderFile){name, .kind = FILE_INFO_LOG};
    for (size_t i = 0; i < COUNT_OF(NUMBERED); i++) {
        if (!text_starts_with(text, text_of(NUMBERED[i].prefix)))
            continue;
        const char *digits = name + strlen(NUMBERED[i].prefix);
        size_t count = strspn(digits, "0123456789");
        if (count && strcmp(digits + count, NUMBERED[i].suffix) == 0)
            return (FolderFile){name, NULL, NUMBERED[i].kind, strtoull(digits, NULL, 10),
                                count == 6 || (count > 6 && *digits != '0')};
    }
    return (FolderFile){.name = name};
}

static FolderFiles list_files(Arena *arena, const char *folder) {
    TextList names = files_list(arena, folder);
    FolderFiles files = {0};
    for (size_t i = 0; i < names.count; i++) {
        FolderFile file = classify(names.items[i].bytes);
        file.path = text_format(arena, "%s/%s", folder, file.name).bytes;
        VECTOR_PUSH(arena, &files, file);
    }
    return files;
}

/* A write-ahead log starts with a checksum, a length and the type of a record, a small number where
 * text has a letter. The info log starts with RocksDB's version. Either may be empty. */
static bool has_foreign_content(const FolderFile *file) {
    enum { TYPE_OFFSET = 6, LARGEST_TYPE = 8 };
    if (file->kind != FILE_WRITE_AHEAD_LOG && file->kind != FILE_INFO_LOG)
        return false;
    char head[256];
    int descriptor = open(file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0)
        return false;
    ssize_t length = read(descriptor, head, sizeof head);
    close(descriptor);
    if (file->kind == FILE_INFO_LOG)
        return length > 0 && !memmem(head, (size_t)length, "RocksDB", strlen("RocksDB"));
    return length > TYPE_OFFSET && (uint8_t)head[TYPE_OFFSET] > LARGEST_TYPE;
}

/* What the folder's files say of the store in it. */
typedef struct {
    bool has_current;
    bool begun; /* RocksDB has been at work here */
    bool has_tables;
    uint64_t manifest;
} Traces;

static Traces find_traces(const FolderFiles *files) {
    Traces traces = {0};
    for (const FolderFile *file = files->items; file < files->items + files->count; file++) {
        traces.has_current |= strcmp(file->name, "CURRENT") == 0;
        traces.has_tables |= file->kind == FILE_TABLE;
        traces.begun |= file->kind == FILE_FIXED || (file->kind == FILE_MANIFEST && file->padded);
        if (file->kind == FILE_MANIFEST)
            traces.manifest = MAX(traces.manifest, file->number);
    }
    return traces;
}

static bool is_foreign(const FolderFile *file, const Traces *traces) {
    if (file->kind == FILE_OTHER || file->kind == FILE_FIXED)
        return false;
    if (file->kind == FILE_INFO_LOG)
        return has_foreign_content(file);
    return !traces->begun || file->kind == FILE_UNUSED || !file->padded ||
           file->number > traces->manifest + FARTHEST_PAST_MANIFEST || has_foreign_content(file);
}

void folder_check(Task *task, const char *folder) {
    FolderFiles files = list_files(&task->arena, folder);
    Traces traces = find_traces(&files);
    for (const FolderFile *file = files.items; file < files.items + files.count; file++)
        if (is_foreign(file, &traces))
            task_fail(task, ERROR_STORAGE,
                      "the file %.200s was not written by this store, but RocksDB would take it "
                      "for its own and delete it; move it away, or give the store a folder of "
                      "its own",
                      file->name);
    if (traces.has_tables && !traces.has_current)
        task_fail(task, ERROR_DAMAGED,
                  "the store is damaged: its file CURRENT is missing; restore it from a backup");
}

/* Some file systems have no modes, so a failure is no reason to stop. */
static void make_private(const char *path) {
    struct stat status;
    if (stat(path, &status) == 0 && status.st_mode & (S_IRWXG | S_IRWXO))
        chmod(path, status.st_mode & S_IRWXU);
}

/* The root of a file system has this folder from the start. */
static bool is_users(const FolderFile *file) {
    return file->kind == FILE_OTHER && strcmp(file->name, "lost+found") != 0;
}

void folder_make_private(Task *task, const char *folder) {
    FolderFiles files = list_files(&task->arena, folder);
    bool shared = false;
    for (const FolderFile *file = files.items; file < files.items + files.count; file++) {
        shared |= is_users(file);
        if (file->kind != FILE_OTHER)
            make_private(file->path);
    }
    if (!shared)
        make_private(folder);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    remove(path);
    return 0;
}

static void remove_staging(void *staging) {
    enum { OPEN_FOLDERS = 4 };
    nftw(staging, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static void move_file(Task *task, const char *from, const char *to, const char *name) {
    Arena *arena = &task->arena;
    files_rename(task, text_format(arena, "%s/%s", from, name).bytes,
                 text_format(arena, "%s/%s", to, name).bytes);
}

/* The store is made within a new folder inside its place, because RocksDB clears whatever is named
 * like its target plus ".tmp". CURRENT is moved last: without it, the rest is not a store. */
void folder_create_store(Task *task, const char *folder, FolderFill *fill, void *context) {
    Arena *arena = &task->arena;
    files_make_folder(task, folder);
    FolderFiles present = list_files(arena, folder);
    for (size_t i = 0; i < present.count; i++)
        if (present.items[i].kind != FILE_OTHER || is_users(&present.items[i]))
            task_fail(task, ERROR_SYSTEM, "%s is not empty; move it away, or name another folder",
                      folder);
    make_private(folder);
    char *staging = files_make_unique_folder(task, text_format(arena, "%s/partial", folder).bytes);
    task_defer(task, remove_staging, staging);
    const char *made = text_format(arena, "%s/store", staging).bytes;
    fill(task, made, context);
    folder_make_private(task, made);
    TextList names = files_list(arena, made);
    for (size_t i = 0; i < names.count; i++)
        if (!text_is(names.items[i], "CURRENT"))
            move_file(task, made, folder, names.items[i].bytes);
    files_sync_folder(task, folder);
    move_file(task, made, folder, "CURRENT");
    files_sync_folder(task, folder);
}
