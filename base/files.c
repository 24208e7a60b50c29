#include "base/files.h"

#include "base/buffer.h"
#include "base/memory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Large enough that the system call costs little beside the copy. */
#define PIECE (256 * KIB)

static _Noreturn void fail(Task *task, const char *verb, const char *what) {
    bool full = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
    task_fail(task, full ? ERROR_DISK_FULL : ERROR_SYSTEM, "%scannot %s %s: %s",
              full ? "the disk is full: " : "", verb, what, strerror(errno));
}

static void close_file(void *file) {
    close((int)(intptr_t)file);
}

int files_adopt(Task *task, int file) {
    task_defer(task, close_file, (void *)(intptr_t)file);
    return file;
}

static int open_file(Task *task, const char *path, int flags) {
    int file = open(path, flags | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (file < 0)
        fail(task, flags & O_CREAT ? "create" : "read", path);
    return files_adopt(task, file);
}

static void close_early(Task *task, int file) {
    task_keep(task, (void *)(intptr_t)file);
    close(file);
}

static size_t read_piece(int file, const char *path, Buffer *out) {
    ssize_t got = read(file, buffer_reserve(out, PIECE), PIECE);
    if (got < 0)
        fail(out->arena->task, "read", path);
    out->length += (size_t)got;
    return (size_t)got;
}

Text files_read(Arena *arena, const char *path) {
    int file = open_file(arena->task, path, O_RDONLY);
    Buffer content = buffer_in(arena);
    while (read_piece(file, path, &content))
        continue;
    close_early(arena->task, file);
    buffer_string(&content);
    return buffer_text(&content);
}

void files_write_all(Task *task, int file, Text bytes) {
    while (bytes.length) {
        ssize_t written = write(file, bytes.bytes, bytes.length);
        if (written < 0 && errno != EINTR)
            fail(task, "write", "a file");
        bytes = text_from(bytes, (size_t)MAX(written, 0));
    }
}

void files_make_folder(Task *task, const char *folder) {
    for (size_t length = 1; length <= strlen(folder); length++) {
        if (folder[length] && folder[length] != '/')
            continue;
        const char *path = text_copy(&task->arena, (Text){folder, length}).bytes;
        if (mkdir(path, folder[length] ? ACCESSPERMS : S_IRWXU) != 0 && errno != EEXIST)
            fail(task, "create", path);
    }
}

char *files_make_unique_folder(Task *task, const char *stem) {
    Text pattern = text_format(&task->arena, "%s-XXXXXX", stem);
    char *path = arena_copy(&task->arena, pattern.bytes, pattern.length + 1, 1);
    if (!mkdtemp(path))
        fail(task, "create", pattern.bytes);
    return path;
}

void files_rename(Task *task, const char *from, const char *to) {
    if (rename(from, to) != 0)
        fail(task, "create", to);
}

static void close_folder(void *folder) {
    closedir(folder);
}

TextList files_list(Arena *arena, const char *folder) {
    DIR *entries = opendir(folder);
    if (!entries)
        fail(arena->task, "read", folder);
    task_defer(arena->task, close_folder, entries);
    TextList names = {0};
    for (const struct dirent *entry; (entry = readdir(entries));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            VECTOR_PUSH(arena, &names, text_copy(arena, text_of(entry->d_name)));
    task_keep(arena->task, entries);
    closedir(entries);
    text_sort_unique(arena, &names);
    return names;
}

static void sync_and_close(Task *task, int file, const char *path) {
    if (fsync(file) != 0)
        fail(task, "write", path);
    close_early(task, file);
}

void files_sync_folder(Task *task, const char *folder) {
    sync_and_close(task, open_file(task, folder, O_RDONLY | O_DIRECTORY), folder);
}

void files_copy_folder(Task *task, const char *from, const char *to) {
    TextList names = files_list(&task->arena, from);
    Buffer piece = buffer_in(&task->arena);
    for (size_t i = 0; i < names.count; i++) {
        const char *source = text_format(&task->arena, "%s/%s", from, names.items[i].bytes).bytes;
        const char *target = text_format(&task->arena, "%s/%s", to, names.items[i].bytes).bytes;
        struct stat status;
        if (stat(source, &status) == 0 && !S_ISREG(status.st_mode))
            continue;
        int in = open_file(task, source, O_RDONLY);
        int out = open_file(task, target, O_WRONLY | O_CREAT | O_EXCL);
        for (; read_piece(in, source, &piece); piece.length = 0)
            files_write_all(task, out, buffer_text(&piece));
        close_early(task, in);
        sync_and_close(task, out, target);
    }
    files_sync_folder(task, to);
}

int files_create_temporary(Task *task, const char *folder) {
    if (!folder)
        folder = getenv("TMPDIR");
    if (!folder || !*folder)
        folder = "/tmp";
    int file = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (file >= 0)
        return file;
    Text pattern =
        text_format(&task->arena, "%s/upload-XXXXXX", folder); /* not every file system can */
    char *path = arena_copy(&task->arena, pattern.bytes, pattern.length + 1, 1);
    file = mkostemp(path, O_CLOEXEC);
    if (file < 0)
        fail(task, "create a file in", folder);
    unlink(path);
    return file;
}
