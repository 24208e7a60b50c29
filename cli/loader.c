#include "cli/loader.h"

#include "base/files.h"
#include "base/units.h"
#include "cli/inputs.h"
#include "cli/local_dtds.h"
#include "cli/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define LARGEST_REQUEST (2 * MIB) /* the daemon reuses the memory of bodies this small */

enum { DOCUMENTS_PER_BATCH = 2000, ROOM_FOR_A_NAME = 8192 };

typedef struct {
    Client *client;
    Task *task;
    const LoadOptions *options;
    const char *parameters;
    size_t request_size;
    Buffer batch;
    VECTOR(const InputFile *) batched;
    DtdMemory found_dtds;
    Map sent_dtds; /* hash of the name -> hash of the content */
    Map stamps;    /* hash of a stored document's name -> its stamp */
    Progress progress;
    double done;
    LoadTotals totals;

    const InputFile *file; /* at hand */
    bool request_failed;   /* so it is not the file's fault, and loading ends */
} Loader;

static uint64_t key_of_name(Text name) {
    return text_hash(name) >> 1;
}

static void report_fault(Loader *loader, const InputFile *file, const char *problem) {
    terminal_clear(&loader->progress);
    terminal_note("error", "%s: %s", file->path, problem);
    loader->totals.faults++;
}

static void note_outcome(Loader *loader, Task *task, const InputFile *file, const cJSON *outcome) {
    const cJSON *warning;
    cJSON_ArrayForEach (warning, fields_get(outcome, "warnings")) {
        terminal_clear(&loader->progress);
        terminal_note("warning", "%s: %s", file->path, text_of(warning->valuestring).bytes);
    }
    if (loader->options->outcomes)
        json_raw(loader->options->outcomes, NULL, fields_print(task, outcome));
    if (fields_get(outcome, "error"))
        report_fault(loader, file, client_string(fields_get(outcome, "error"), "detail"));
    else
        loader->totals.documents++;
    loader->totals.nodes += client_number(outcome, "nodes");
}

/* A refusal of what was sent fails the task; any other failure also ends the loading. */
static const cJSON *send_request(Loader *loader, Task *task, const char *method, const char *target,
                                 Source body) {
    loader->request_failed = true;
    Reply reply =
        client_send(loader->client, &task->arena, (ClientRequest){method, target, body, NULL});
    loader->request_failed =
        reply.status >= 300 && reply.status != 400 && reply.status != 413 && reply.status != 422;
    if (reply.status >= 300)
        task_fail(task, ERROR_BAD_DOCUMENT, "%s", client_problem(&task->arena, &reply));
    return client_parse(&task->arena, &reply);
}

static void send_batch(Task *task, void *context) {
    Loader *loader = context;
    if (!loader->batched.count)
        return;
    const cJSON *answer = send_request(
        loader, task, "POST", text_format(&task->arena, "/documents?%s", loader->parameters).bytes,
        source_of(buffer_text(&loader->batch)));
    const cJSON *outcome =
        fields_get(answer, "documents") ? fields_get(answer, "documents")->child : NULL;
    for (size_t i = 0; i < loader->batched.count && outcome; i++, outcome = outcome->next)
        note_outcome(loader, task, loader->batched.items[i], outcome);
    loader->batched.count = 0;
    loader->batch.length = 0;
}

static void flush_batch(Loader *loader, Task *task) {
    if (task_run(send_batch, loader, &task->error))
        return;
    loader->request_failed = true;
    task_raise(task);
}

/* If a DTD replaces another of its name, the batch in hand is sent first: its documents need the
 * old one. */
static void send_dtds(Loader *loader, Task *task, const LocalDtds *dtds) {
    for (const LocalDtd *dtd = dtds->items; dtd < dtds->items + dtds->count; dtd++) {
        uint64_t hash = text_hash(dtd->content) | 1;
        if (map_get(&loader->sent_dtds, key_of_name(dtd->name)) == hash)
            continue;
        flush_batch(loader, task);
        send_request(
            loader, task, "PUT",
            text_format(&task->arena, "/dtds/%s", client_escape(&task->arena, dtd->name)).bytes,
            source_of(dtd->content));
        *map_at(&loader->sent_dtds, key_of_name(dtd->name)) = hash;
    }
}

static void add_to_batch(Loader *loader, Task *task, Text content, const char *stamp) {
    if (loader->batched.count == DOCUMENTS_PER_BATCH ||
        loader->batch.length + content.length + ROOM_FOR_A_NAME > loader->request_size)
        flush_batch(loader, task);
    Json head = json_into(&loader->batch);
    json_open_object(&head, NULL);
    json_text(&head, "name", loader->file->name);
    json_integer(&head, "length", content.length);
    json_string(&head, "stamp", stamp);
    json_close_object(&head);
    buffer_add_byte(&loader->batch, '\n');
    buffer_add(&loader->batch, content);
    VECTOR_PUSH(&loader->task->arena, &loader->batched, loader->file);
}

/* The parts of one upload, which go out on a thread of their own while the daemon reads them. */
typedef struct {
    Loader *loader;
    Source source;
    size_t size;
    const char *target;
    pthread_t thread;
    Error error;
} Parts;

static void send_parts(Task *task, void *context) {
    const Parts *parts = context;
    Loader *loader = parts->loader;
    Client *client = client_duplicate(task, loader->client);
    Input *input = input_open(task, parts->source);
    for (size_t offset = 0; offset < parts->size;) {
        Text part = input_peek(input, loader->request_size);
        part.length = MIN(part.length, MIN(loader->request_size, parts->size - offset));
        if (!part.length)
            task_fail(task, ERROR_SYSTEM, "the file has shrunk while it was read");
        client_require(
            client, &task->arena,
            (ClientRequest){"PUT",
                            text_format(&task->arena, "%s?offset=%zu", parts->target, offset).bytes,
                            source_of(part), NULL});
        input_skip(input, part.length);
        offset += part.length;
        terminal_advance(&loader->progress, &task->arena, loader->done + (double)offset,
                         offset < parts->size ? NULL : "reading");
    }
}

static void abandon_upload(Task *task, void *context) {
    const Parts *parts = context;
    client_send(client_duplicate(task, parts->loader->client), &task->arena,
                (ClientRequest){.method = "DELETE", .target = parts->target});
}

static void *run_parts(void *context) {
    Parts *parts = context;
    if (!task_run(send_parts, parts, &parts->error))
        task_run(abandon_upload, parts, &(Error){0});
    return NULL;
}

typedef struct {
    Loader *loader;
    const char *target;
    Source body;
    const cJSON *outcome;
} Putting;

static void put_document(Task *task, void *context) {
    Putting *putting = context;
    putting->outcome = send_request(putting->loader, task, "PUT", putting->target, putting->body);
}

/* If the document is refused, its upload ends and the next part fails; if a part fails first, that
 * is the cause. */
static void put_in_parts(Loader *loader, Task *task, Putting *putting, size_t size) {
    const char *id = client_string(
        send_request(loader, task, "POST", "/uploads", source_of(TEXT(""))), "upload");
    Parts parts = {loader, putting->body, size, text_format(&task->arena, "/uploads/%s", id).bytes,
                   .error.code = ERROR_NONE};
    putting->target =
        text_format(&task->arena, "%s&upload=%s&length=%zu", putting->target, id, size).bytes;
    putting->body = source_of(TEXT(""));
    if (pthread_create(&parts.thread, NULL, run_parts, &parts) != 0)
        task_fail(task, ERROR_SYSTEM, "cannot start a thread");
    bool stored = task_try(task, put_document, putting);
    pthread_join(parts.thread, NULL);
    if (stored)
        return;
    task_run(abandon_upload, &parts, &(Error){0});
    if (parts.error.code && parts.error.code != ERROR_NOT_FOUND) {
        task->error = parts.error;
        loader->request_failed = false;
    }
    task_raise(task);
}

/* Without a daemon nothing is uploaded, so the progress bar follows the reading of the file. */
static size_t show_reading(void *context, Task *task, size_t offset) {
    Loader *loader = context;
    terminal_advance(&loader->progress, &task->arena, loader->done + (double)offset, NULL);
    return SIZE_MAX;
}

static void send_alone(Loader *loader, Task *task, Source source, size_t size, const char *stamp) {
    flush_batch(loader, task);
    const char *name = client_escape(&task->arena, loader->file->name);
    Putting putting = {
        loader,
        text_format(&task->arena, "/documents/%s?%s&stamp=%s", name, loader->parameters, stamp)
            .bytes,
        source, NULL};
    if (client_api(loader->client)) {
        putting.body = (Source){.file = source.file, .await = show_reading, .context = loader};
        put_document(task, &putting);
    } else {
        put_in_parts(loader, task, &putting, size);
    }
    note_outcome(loader, task, loader->file, putting.outcome);
}

/* A pipe is copied to a temporary file, since the input has to be read twice. */
static int open_plain(Task *task, const char *path, size_t *size) {
    int file = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 1)
                                      : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (file < 0 || fstat(files_adopt(task, file), &status) != 0)
        task_fail(task, ERROR_SYSTEM, "cannot read it: %s", strerror(errno));
    *size = (size_t)status.st_size;
    if (S_ISREG(status.st_mode) && lseek(file, 0, SEEK_CUR) == 0)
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

static uint64_t stamp_of(Task *task, Source source, const LocalDtds *dtds) {
    uint64_t stamp = 1;
    Input *input = input_open(task, source);
    for (Text piece; (piece = input_peek(input, INPUT_PIECE)).length;
         input_skip(input, piece.length)) {
        piece.length = MIN(piece.length, INPUT_PIECE);
        stamp = map_scatter(stamp, 64) + text_hash(piece);
    }
    for (size_t i = 0; i < dtds->count; i++)
        stamp = map_scatter(stamp, 64) + text_hash(dtds->items[i].content);
    return stamp | 1;
}

static void load_file(Task *task, void *context) {
    Loader *loader = context;
    size_t size = 0;
    Source source = {.file = open_plain(task, loader->file->path, &size)};
    bool small = size + ROOM_FOR_A_NAME <= loader->request_size;
    if (small)
        source.bytes = input_next(input_open(task, source), SIZE_MAX);
    LocalDtds dtds = local_dtds_find(&task->arena, &loader->found_dtds, loader->file->path, source,
                                     loader->options->encoding);
    uint64_t stamp = loader->options->only_changed ? stamp_of(task, source, &dtds) : 0;
    if (stamp && stamp == map_get(&loader->stamps, key_of_name(loader->file->name))) {
        loader->totals.unchanged++;
        return;
    }
    send_dtds(loader, task, &dtds);
    const char *spelled = text_format(&task->arena, "%" PRIx64, stamp).bytes;
    if (small)
        add_to_batch(loader, task, source.bytes, spelled);
    else
        send_alone(loader, task, source, size, spelled);
    loader->totals.bytes += (double)size;
}

static void read_stamps(Loader *loader) {
    Arena *arena = &loader->task->arena;
    Reply reply = client_send(loader->client, arena,
                              (ClientRequest){.method = "GET", .target = "/documents?limit=-1"});
    const cJSON *document;
    if (reply.status == 200)
        cJSON_ArrayForEach (document, fields_get(client_parse(arena, &reply), "documents"))
            *map_at(&loader->stamps, key_of_name(text_of(client_string(document, "name")))) =
                strtoull(client_string(document, "stamp"), NULL, 16);
}

static Loader begin(Client *client, Task *task, const LoadOptions *options) {
    Arena *arena = &task->arena;
    Buffer parameters = buffer_in(arena);
    if (options->format)
        buffer_format(&parameters, "format=%s&", client_escape(arena, text_of(options->format)));
    if (options->encoding)
        buffer_format(&parameters, "encoding=%s", client_escape(arena, text_of(options->encoding)));
    Reply server =
        client_require(client, arena, (ClientRequest){.method = "GET", .target = "/v1/server"});
    size_t limit = (size_t)client_number(client_parse(arena, &server), "body_limit");
    return (Loader){.client = client,
                    .task = task,
                    .options = options,
                    .parameters = buffer_string(&parameters),
                    .request_size = MAX(MIN(limit, LARGEST_REQUEST), 1),
                    .batch = buffer_in(arena),
                    .found_dtds.arena = arena,
                    .sent_dtds = map_in(arena),
                    .stamps = map_in(arena)};
}

LoadTotals loader_load(Client *client, Task *task, const TextList *paths,
                       const LoadOptions *options) {
    Loader loader = begin(client, task, options);
    Inputs inputs = inputs_find(task, paths);
    if (options->name && inputs.files.count > 1)
        task_fail(task, ERROR_USAGE, "--name is for one file, not %zu", inputs.files.count);
    if (options->name && inputs.files.count)
        inputs.files.items[0].name = text_of(options->name);
    if (options->only_changed)
        read_stamps(&loader);
    double total = 0;
    for (size_t i = 0; i < inputs.files.count; i++)
        total += (double)inputs.files.items[i].size;
    loader.progress = terminal_progress(total);
    for (size_t i = 0; i < inputs.files.count; i++) {
        loader.file = &inputs.files.items[i];
        if (!task_run(load_file, &loader, &task->error)) {
            if (loader.request_failed)
                task_raise(task);
            report_fault(&loader, loader.file, task->error.message);
        }
        loader.done += (double)loader.file->size;
        terminal_advance(&loader.progress, &task->arena, loader.done, NULL);
    }
    flush_batch(&loader, task);
    terminal_clear(&loader.progress);
    loader.totals.faults += inputs.faults;
    loader.totals.strays = inputs.strays;
    return loader.totals;
}

void loader_report(Arena *arena, const LoadTotals *totals, Micros took) {
    Buffer line = buffer_in(arena);
    buffer_format(&line, "loaded %s document%s, %s nodes, %s in %s",
                  units_count(arena, (double)totals->documents).bytes,
                  totals->documents == 1 ? "" : "s", units_count(arena, totals->nodes).bytes,
                  units_size(arena, totals->bytes).bytes,
                  units_duration(arena, (double)took).bytes);
    if (totals->unchanged)
        buffer_format(&line, "; %zu unchanged", totals->unchanged);
    if (totals->strays)
        buffer_format(&line, "; %zu skipped, as not named like XML or JSON", totals->strays);
    if (totals->faults)
        buffer_format(&line, "; %zu failed", totals->faults);
    fprintf(stderr, "%s\n", buffer_string(&line));
}
