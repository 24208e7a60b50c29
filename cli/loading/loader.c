#include "cli/loading/loader.h"

#include "base/files.h"
#include "cli/loading/inputs.h"
#include "cli/loading/sender.h"
#include "format/archive.h"
#include "format/splitter.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Real downloads have two levels, such as a tar of zips. An archive can also hold itself. */
enum { MOST_NESTED_ARCHIVES = 4 };

typedef struct {
    Client *client;
    const LoadOptions *options;
    Tally tally;
    Sender sender;
    UnpackLimit unpack_limit;
    DtdMemory found_dtds;
    Map stamps; /* of the stored documents: each by itself, and mixed with its document's name */
} Loader;

/* A file on disk, or a member of an archive. */
typedef struct {
    Loader *loader;
    Text name;
    DtdOrigin place; /* its path lives as long as the tally */
    Source source;
    size_t size;
    bool needs_declaration; /* it is taken only if it starts with an XML declaration */
    size_t depth;           /* in archives */
    UnpackAccount *account;
    bool is_taken;
} File;

static DocumentInput input_of(const File *file) {
    return (DocumentInput){file->source, file->name, file->loader->options->reading,
                           .unpack_limit = file->loader->unpack_limit};
}

static uint64_t mix(uint64_t stamp, Text text) {
    return map_scatter(stamp, 64) + text_hash(text);
}

static uint64_t stamp_of(const Loader *loader, Task *task, Source source, const LocalDtds *dtds) {
    uint64_t stamp = 1;
    Input *input = input_open(task, source);
    for (Text piece; (piece = input_peek(input, INPUT_PIECE)).length;
         input_skip(input, piece.length)) {
        piece.length = MIN(piece.length, INPUT_PIECE);
        stamp = mix(stamp, piece);
    }
    for (size_t i = 0; i < dtds->count; i++)
        stamp = mix(stamp, dtds->items[i].content);
    const LoadOptions *options = loader->options;
    if (options->reading.format || options->reading.encoding || options->key)
        stamp = mix(stamp, text_of(loader->sender.parameters));
    return stamp | 1;
}

/* A document that is named by its key has no name yet. */
static uint64_t key_of_stamp(const Loader *loader, uint64_t stamp, Text name) {
    return (loader->options->key ? stamp : mix(stamp, name)) >> 1;
}

static void send_if_changed(Loader *loader, Task *task, Outgoing *document, const LocalDtds *dtds) {
    if (loader->options->only_changed)
        document->stamp = stamp_of(loader, task, document->source, dtds);
    if (map_get(&loader->stamps, key_of_stamp(loader, document->stamp, document->name))) {
        loader->tally.unchanged++;
        return;
    }
    sender_send_dtds(&loader->sender, task, dtds);
    sender_send(&loader->sender, task, document);
}

/* The cutting of one file into parts. */
typedef struct {
    const File *file;
    Task *task;
    Splitter splitter;
    const Part *part; /* at hand */
    uint64_t doctype; /* of the last part that had one */
    LocalDtds dtds;   /* for that */
} Cutting;

static void send_part(Task *task, void *context) {
    const Cutting *cutting = context;
    const Part *part = cutting->part;
    size_t number = cutting->splitter.parts;
    Outgoing document = {
        text_format(&task->arena, "%.*s#%zu", TEXT_ARGUMENTS(cutting->file->name), number),
        {cutting->file->place.path, number, false},
        source_of(part->text),
        part->text.length,
        0,
        document_format_names[part->format],
        part->line};
    send_if_changed(cutting->file->loader, task, &document,
                    part->doctype ? &cutting->dtds : &(LocalDtds){0});
}

static void take_part(void *context, const Part *part) {
    Cutting *cutting = context;
    Loader *loader = cutting->file->loader;
    cutting->part = part;
    if (part->doctype && part->doctype != cutting->doctype) {
        cutting->dtds = local_dtds_find(&cutting->task->arena, &loader->found_dtds,
                                        cutting->file->place, source_of(part->text), NULL);
        cutting->doctype = part->doctype;
    }
    if (task_run(send_part, cutting, &cutting->task->error))
        return;
    if (loader->sender.has_failed)
        task_raise(cutting->task);
    tally_fault(&loader->tally,
                (Provenance){cutting->file->place.path, cutting->splitter.parts, false},
                cutting->task->error.message);
}

/* An earlier load of the file may have stored it whole, or in more parts. */
static void warn_of_leftover(const File *file, Task *task, Text name) {
    Buffer request = buffer_in(&task->arena);
    Json json = json_into(&request);
    json_open_object(&json, NULL);
    json_string(&json, "query", "1");
    json_text(&json, "document", name);
    json_boolean(&json, "record", false);
    json_close_object(&json);
    ClientRequest probe = {"POST", "/query", source_of(buffer_text(&request)), NULL};
    if (client_send(file->loader->client, &task->arena, probe).status == 200)
        tally_warn(
            &file->loader->tally, file->place.path,
            text_format(
                &task->arena,
                "%.*s is left from an earlier load, and maybe more; `trodden delete` removes it",
                TEXT_BRIEF(name)));
}

static void load_parts(Task *task, const File *file) {
    Loader *loader = file->loader;
    const LoadOptions *options = loader->options;
    Cutting cutting = {file, task, .splitter = {options->records, take_part, .context = &cutting}};
    DocumentInput input = input_of(file);
    splitter_run(task, &input, &cutting.splitter);
    if (!cutting.splitter.parts)
        task_fail(task, ERROR_BAD_DOCUMENT,
                  "it has nothing that --records names; `trodden profile` shows its names");
    TextList mends = {0};
    mends_report(&cutting.splitter.mends, &task->arena, &mends);
    for (size_t i = 0; i < mends.count; i++)
        tally_warn(&loader->tally, file->place.path, mends.items[i]);
    loader->tally.left_out += cutting.splitter.left_out;
    if (options->is_new_store)
        return;
    warn_of_leftover(file, task, file->name);
    if (!options->key)
        warn_of_leftover(file, task,
                         text_format(&task->arena, "%.*s#%zu", TEXT_ARGUMENTS(file->name),
                                     cutting.splitter.parts + 1));
}

typedef struct {
    const File *file;
    Text head; /* its first bytes, unpacked */
    bool has_several_roots;
} Whole;

static void load_whole(Task *task, void *context) {
    const Whole *whole = context;
    const File *file = whole->file;
    Loader *loader = file->loader;
    Text head = text_trim(whole->head);
    bool is_one_line = !loader->options->reading.format && !memchr(head.bytes, '\n', head.length);
    LocalDtds dtds = local_dtds_find(&task->arena, &loader->found_dtds, file->place, file->source,
                                     loader->options->reading.encoding);
    Outgoing document = {
        file->name, {file->place.path, 0, is_one_line}, file->source, .size = file->size};
    send_if_changed(loader, task, &document, &dtds);
}

static void count_roots(Task *task, void *context) {
    Whole *whole = context;
    DocumentInput input = input_of(whole->file);
    whole->has_several_roots = splitter_finds_several_roots(task, &input);
}

/* To count a large file's roots is to read it twice, so that waits until it has been refused. A
 * fault that the count meets is the daemon's to explain. */
static void load_document(Task *task, const File *file, Text head) {
    Whole whole = {file, head, false};
    Error refusal = {0};
    if (!file->source.bytes.bytes) {
        if (task_try(task, load_whole, &whole))
            return;
        refusal = task->error;
    }
    if (!file->loader->sender.has_failed && task_try(task, count_roots, &whole) &&
        whole.has_several_roots) {
        load_parts(task, file);
    } else if (refusal.code) {
        task->error = refusal;
        task_raise(task);
    } else {
        load_whole(task, &whole);
    }
}

static void load_file(Task *task, void *context);

/* A fault of the file is reported. Only a failure of the daemon fails the task. */
static void try_file(Task *task, TaskBody *load, File *file) {
    if (task_run(load, file, &task->error))
        return;
    if (file->loader->sender.has_failed)
        task_raise(task);
    file->is_taken = true;
    tally_fault(&file->loader->tally, (Provenance){.file = file->place.path}, task->error.message);
}

static void load_archive(Task *task, File *file) {
    Loader *loader = file->loader;
    if (file->depth == MOST_NESTED_ARCHIVES)
        task_fail(task, ERROR_TOO_LARGE, "archives lie more than %d deep in each other",
                  MOST_NESTED_ARCHIVES);
    Archive *archive = archive_open(task, file->source, file->size, file->account);
    ArchivedDtds dtds = {task, file->place, file->source, file->size,
                         .limit = loader->unpack_limit};
    bool has_documents = false;
    for (ArchiveMember member;
         !archive_has_failed(archive) && archive_next(archive, task, &member);) {
        Text inner = inputs_spell(&task->arena, member.name);
        const char *path =
            text_format(loader->tally.arena, "%s/%s", file->place.path, inner.bytes).bytes;
        InputChoice choice = inputs_choose(inner.bytes, &loader->options->includes);
        if (choice == INPUT_IS_DTD)
            continue;
        if (choice == INPUT_IS_SKIPPED || !member.is_file) {
            tally_skip(&loader->tally, path);
            continue;
        }
        File next = {loader,
                     text_format(&task->arena, "%.*s/%s", TEXT_ARGUMENTS(file->name), inner.bytes),
                     {path, &dtds},
                     member.source,
                     member.size,
                     choice == INPUT_NEEDS_DECLARATION,
                     file->depth + 1,
                     file->account,
                     false};
        try_file(task, load_file, &next);
        has_documents |= next.is_taken;
    }
    if (!has_documents && !file->depth)
        tally_warn(&loader->tally, file->place.path, TEXT("the archive has no XML or JSON"));
}

static size_t measure(Task *task, Source source) {
    size_t size = 0;
    Input *input = input_open(task, source);
    for (Text piece; (piece = input_next(input, 1)).length;)
        size += piece.length;
    return size;
}

static void load_file(Task *task, void *context) {
    enum { TELLING_BYTES = 4096 }; /* a tar's mark is within its first 512 */
    File *file = context;
    Loader *loader = file->loader;
    task->for_command_line = true;
    if (file->needs_declaration && !inputs_has_declaration(task, file->source)) {
        tally_skip(&loader->tally, file->place.path);
        return;
    }
    file->is_taken = true;
    if (file->size == SIZE_MAX)
        file->size = measure(task, file->source);
    if (sender_batches(&loader->sender, file->size)) {
        file->source = source_of(input_next(input_open(task, file->source), file->size + 1));
        if (file->source.bytes.length > file->size &&
            !sender_batches(&loader->sender, file->source.bytes.length))
            task_fail(task, ERROR_SYSTEM, "the file has grown while it was read");
        file->size = file->source.bytes.length;
    }
    DocumentInput input = input_of(file);
    Text head = input_peek(document_open_bytes(task, &input), TELLING_BYTES);
    if (archive_starts(head))
        load_archive(task, file);
    else if (loader->options->records.count)
        load_parts(task, file);
    else
        load_document(task, file, head);
}

/* A pipe is copied to a temporary file, since the input has to be read twice. */
static int open_plain(Task *task, const char *path, size_t *size) {
    int file = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 1)
                                      : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (file < 0 || fstat(files_adopt(task, file), &status) != 0)
        task_fail(task, ERROR_SYSTEM, "cannot read it: %s", strerror(errno));
    *size = (size_t)status.st_size;
    if (S_ISREG(status.st_mode) && status.st_size && lseek(file, 0, SEEK_CUR) == 0)
        return file;
    int copy = files_adopt(task, files_create_temporary(task, NULL));
    char *piece = arena_allocate(&task->arena, INPUT_PIECE, 1);
    *size = 0;
    for (ssize_t got; (got = read(file, piece, INPUT_PIECE)) != 0; *size += (size_t)got) {
        if (got < 0)
            task_fail(task, ERROR_SYSTEM, "cannot read it: %s", strerror(errno));
        files_write_all(task, copy, (Text){piece, (size_t)got});
    }
    return copy;
}

static void load_from_disk(Task *task, void *context) {
    File *file = context;
    file->source.file = open_plain(task, file->place.path, &file->size);
    load_file(task, file);
}

static void read_stamps(Loader *loader, Arena *arena) {
    Reply reply = client_send(loader->client, arena,
                              (ClientRequest){.method = "GET", .target = "/documents?limit=-1"});
    if (reply.status != 200)
        return;
    const cJSON *document;
    cJSON_ArrayForEach (document, fields_get(client_parse(arena, &reply), "documents")) {
        uint64_t stamp = strtoull(client_string(document, "stamp"), NULL, 16);
        *map_at(&loader->stamps,
                key_of_stamp(loader, stamp, text_of(client_string(document, "name")))) = true;
    }
}

static const char *write_parameters(Arena *arena, const LoadOptions *options) {
    const char *const given[][2] = {{"format", options->reading.format},
                                    {"encoding", options->reading.encoding},
                                    {"lenient", options->reading.lenient ? "true" : NULL},
                                    {"key", options->key}};
    Buffer out = buffer_in(arena);
    buffer_add_string(&out, "concatenated=true");
    for (size_t i = 0; i < COUNT_OF(given); i++)
        if (given[i][1])
            buffer_format(&out, "&%s=%s", given[i][0], client_escape(arena, text_of(given[i][1])));
    return buffer_string(&out);
}

Tally loader_load(Client *client, Task *task, const TextList *paths, const LoadOptions *options) {
    Arena *arena = &task->arena;
    Reply reply =
        client_require(client, arena, (ClientRequest){.method = "GET", .target = "/v1/server"});
    const cJSON *server = client_parse(arena, &reply);
    Loader loader = {client,
                     options,
                     tally_begin(arena, options->outcomes),
                     .unpack_limit = {(size_t)client_number(server, "decompressed_limit"),
                                      "limits.decompressed"},
                     .found_dtds.arena = arena,
                     .stamps = map_in(arena)};
    loader.sender = sender_begin(client, &loader.tally, write_parameters(arena, options),
                                 (size_t)client_number(server, "body_limit"));
    InputFiles files = inputs_find(task, paths, &options->includes, &loader.tally);
    if (options->name && files.count > 1)
        task_fail(task, ERROR_USAGE, "--name is for one file, not %zu", files.count);
    if (options->name && files.count)
        files.items[0].name = text_of(options->name);
    if (options->only_changed)
        read_stamps(&loader, arena);
    double total = 0;
    for (size_t i = 0; i < files.count; i++)
        total += (double)files.items[i].size;
    loader.tally.progress = terminal_progress(total);
    for (const InputFile *found = files.items; found < files.items + files.count; found++) {
        File file = {&loader, found->name, .place.path = found->path,
                     .account = &(UnpackAccount){loader.unpack_limit, 0}};
        try_file(task, load_from_disk, &file);
        loader.sender.done += (double)found->size;
        terminal_advance(&loader.tally.progress, arena, loader.sender.done, NULL);
    }
    sender_flush(&loader.sender, task);
    tally_end(&loader.tally);
    return loader.tally;
}
