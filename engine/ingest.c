#include "engine/ingest.h"

#include "engine/record_keys.h"
#include "format/document.h"

#include <stdlib.h>

/* The contract sets the first. The second keeps the answer to a batch small. */
enum { LONGEST_DOCUMENT_NAME = 1024, MOST_DOCUMENT_WARNINGS = 20 };

void ingest_check_name(Task *task, Text name) {
    if (!name.length || name.length > LONGEST_DOCUMENT_NAME)
        task_fail(task, ERROR_BAD_REQUEST, "a name has 1 to %d bytes, not %zu",
                  LONGEST_DOCUMENT_NAME, name.length);
    if (text_valid_length(name) < name.length || memchr(name.bytes, '\0', name.length))
        task_fail(task, ERROR_BAD_REQUEST, "a name must be UTF-8 without NUL");
}

typedef struct {
    Collection *collection;
    EngineOptions options;
    Ingestion *documents;
    const Task *request;
} Intake;

typedef struct {
    const Intake *intake;
    Ingestion *document;
    Task *task;
    uint64_t generation; /* of the DTDs, when it began to read them */
} Reading;

static bool find_dtd(void *context, const char *base, const char *identifier, Text *content,
                     const char **place) {
    (void)base, (void)place;
    const Reading *reading = context;
    const Collection *collection = reading->intake->collection;
    Arena *arena = &reading->task->arena;
    return store_get(
        collection->shared->store, arena,
        key_with_text(arena, key_of(arena, KEY_DTD, collection->serial), dtd_file_name(identifier)),
        content);
}

static bool recall_dtd(void *context, const char *identifier, Text *digest) {
    Reading *reading = context;
    return digests_find(&reading->intake->collection->digests, reading->task,
                        dtd_file_name(identifier), digest, &reading->generation);
}

static void remember_dtd(void *context, const char *identifier, Text digest) {
    const Reading *reading = context;
    digests_add(&reading->intake->collection->digests, dtd_file_name(identifier), digest,
                reading->generation);
}

static void read_document(Task *task, void *context) {
    Reading *reading = context;
    const Intake *intake = reading->intake;
    Ingestion *document = reading->document;
    reading->task = task;
    task->cancelled = intake->request->cancelled;
    task->for_command_line = intake->request->for_command_line;
    ingest_check_name(task, document->name);
    DocumentInput input = {document->source,
                           document->name,
                           document->options,
                           document->sent_as,
                           intake->options.depth,
                           {intake->options.decompressed, "limits.decompressed"},
                           {find_dtd, recall_dtd, remember_dtd, reading},
                           intake->collection->shared->helpers};
    TextList warnings = {0};
    document->info = document_read(task, &input, intake->collection->shared->store,
                                   intake->collection->serial, document->info.serial, &warnings);
    document->info.stamp = document->stamp;
    if (document->key) {
        Text name = record_key(intake->collection, task, &document->info, document->key);
        ingest_check_name(task, name);
        document->key_value = task_require(task, strndup(name.bytes, name.length));
        document->name = text_of(document->key_value);
    }
    Buffer lines = buffer_in(&task->arena);
    for (size_t i = 0; i < MIN(warnings.count, MOST_DOCUMENT_WARNINGS); i++) {
        size_t start = lines.length;
        buffer_add(&lines, warnings.items[i]);
        for (size_t at = start; at < lines.length; at++)
            if (lines.bytes[at] == '\n' || !lines.bytes[at])
                lines.bytes[at] = ' ';
        buffer_add_byte(&lines, '\n');
    }
    if (warnings.count)
        document->warnings = task_require(task, strdup(buffer_string(&lines)));
}

static void discard_blocks(Task *task, void *context) {
    const Reading *reading = context;
    /* A refused document of about a megabyte or more is worth compacting off the disk. */
    enum { MANY_BLOCKS = 32 };
    Collection *collection = reading->intake->collection;
    Batch batch = batch_in(&task->arena);
    catalogue_discard(&batch, collection->shared->store, collection->serial,
                      reading->document->info.serial);
    if (batch.changes.count)
        store_write(collection->shared->store, &batch);
    if (batch.changes.count > MANY_BLOCKS)
        atomic_store(&collection->needs_shrinking, true);
}

/* If the blocks of a bad document cannot be deleted now, the next start sweeps them. */
static void read_share(Task *task, void *context, size_t share) {
    (void)task;
    const Intake *intake = context;
    Reading reading = {.intake = intake, .document = &intake->documents[share]};
    reading.document->info.serial = store_new_serial(intake->collection->shared->store);
    if (!task_run(read_document, &reading, &reading.document->error))
        task_run(discard_blocks, &reading, &(Error){0});
}

static void free_texts(void *document) {
    free(((Ingestion *)document)->warnings);
    free(((Ingestion *)document)->key_value);
}

void ingest_documents(Collection *collection, Task *task, Ingestion *documents, size_t count) {
    Shared *shared = collection->shared;
    Command *commands = ARENA_ZEROED(&task->arena, Command, count);
    for (size_t i = 0; i < count; i++)
        task_defer(task, free_texts, &documents[i]);
    store_recover(shared->store);
    Intake intake = {collection, shared_options(shared), documents, task};
    pool_spread(shared->helpers, task, count, read_share, &intake);
    size_t ready = 0;
    for (Ingestion *document = documents; document < documents + count; document++)
        if (!document->error.code)
            commands[ready++] = (Command){.kind = COMMAND_PUT,
                                          .name = document->name,
                                          .info = document->info,
                                          .precondition = document->precondition,
                                          .error = &document->error};
    writer_submit(collection, commands, ready);
    for (size_t i = 0; i < ready; i++) {
        Ingestion *document =
            (Ingestion *)(void *)((char *)commands[i].error - offsetof(Ingestion, error));
        document->info = commands[i].info;
        document->created = commands[i].created;
    }
}
