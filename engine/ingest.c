#include "engine/ingest.h"

#include "engine/record_keys.h"
#include "engine/waves.h"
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

/* The blocks of small documents are held, to be stored in one write. A batch of compressed
 * documents could unpack to gigabytes, so past this much they are spilled too. */
#define MOST_HELD (64 * MIB)

typedef struct {
    Collection *collection;
    EngineOptions options;
    Ingestion *documents;
    const Task *request;
    Spillway spillway;
    Waves *waves; /* to tell of each document that has been read, or NULL */
    atomic_size_t held;
} Intake;

typedef struct {
    Intake *intake;
    Ingestion *document;
    uint64_t serial;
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

static void hold(Task *task, Ingestion *document, Text parcel) {
    document->parcel =
        task_require(task, realloc(document->parcel, document->parcel_length + parcel.length + 1));
    memcpy(document->parcel + document->parcel_length, parcel.bytes, parcel.length);
    document->parcel_length += parcel.length;
}

static void spill(Task *task, const Reading *reading, Text parcel) {
    const Spillway *spillway = &reading->intake->spillway;
    spillway->take(spillway->context, task, reading->serial, reading->document->spills++, parcel);
}

static bool has_room(Intake *intake, size_t bytes) {
    return atomic_fetch_add(&intake->held, bytes) + bytes <= MOST_HELD;
}

/* A key is evaluated on the blocks, so a document that has one is held whole until then. */
static void take_parcel(void *context, Task *task, Text parcel, bool is_last) {
    const Reading *reading = context;
    if (reading->document->key || (is_last && has_room(reading->intake, parcel.length))) {
        hold(task, reading->document, parcel);
    } else {
        spill(task, reading, parcel);
    }
}

static void name_by_key(Task *task, const Reading *reading) {
    Ingestion *document = reading->document;
    Text name = record_key(reading->intake->collection, task, &document->info,
                           ingestion_parcel(document), document->key);
    ingest_check_name(task, name);
    document->key_value = task_require(task, strndup(name.bytes, name.length));
    document->name = text_of(document->key_value);
    if (document->parcel_length <= MIB && has_room(reading->intake, document->parcel_length))
        return;
    for (Text rest = ingestion_parcel(document); rest.length;)
        spill(task, reading, parcel_cut(task, &rest));
    free(document->parcel);
    document->parcel = NULL;
    document->parcel_length = 0;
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
    document->info = document_read(task, &input, (ParcelSink){take_parcel, reading}, &warnings);
    document->info.serial = reading->serial;
    document->info.stamp = document->stamp;
    if (document->key)
        name_by_key(task, reading);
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

static void discard_spills(Task *task, void *context) {
    const Reading *reading = context;
    const Spillway *spillway = &reading->intake->spillway;
    spillway->discard(spillway->context, task, reading->serial);
}

/* Blocks of a bad document that cannot be deleted now are swept up later. */
static void read_share(Task *task, void *context, size_t share) {
    (void)task;
    Intake *intake = context;
    Ingestion *document = &intake->documents[share];
    Reading reading = {intake, document, .serial = document->info.serial};
    if (!task_run(read_document, &reading, &document->error) && document->spills)
        task_run(discard_spills, &reading, &(Error){0});
    if (intake->waves)
        waves_add(intake->waves, share);
}

typedef struct {
    Ingestion *items;
    size_t count;
} Ingestions;

static void free_texts(void *resource) {
    const Ingestions *documents = resource;
    for (size_t i = 0; i < documents->count; i++) {
        free(documents->items[i].warnings);
        free(documents->items[i].key_value);
        free(documents->items[i].parcel);
    }
}

static void read_all(Collection *collection, Task *task, Ingestions documents, Spillway spillway,
                     Waves *waves) {
    task_defer(task, free_texts, arena_copy(&task->arena, &documents, 1, sizeof documents));
    Intake intake = {
        collection, shared_options(collection->shared), documents.items, task, spillway, waves, 0};
    pool_spread(collection->shared->helpers, task, documents.count, read_share, &intake);
}

void ingest_read(Collection *collection, Task *task, Ingestion *documents, size_t count,
                 Spillway spillway) {
    read_all(collection, task, (Ingestions){documents, count}, spillway, NULL);
}

static void spill_into_store(void *context, Task *task, uint64_t serial, size_t number,
                             Text parcel) {
    (void)number;
    const Collection *collection = context;
    Batch batch = batch_in(&task->arena);
    parcel_put_unowned(&batch, collection->serial, serial, parcel);
    store_write(collection->shared->store, &batch);
}

static void discard_from_store(void *context, Task *task, uint64_t serial) {
    /* A refused document of about a megabyte or more is worth compacting off the disk. */
    enum { MANY_BLOCKS = 32 };
    Collection *collection = context;
    Batch batch = batch_in(&task->arena);
    catalogue_discard(&batch, collection->shared->store, collection->serial, serial);
    store_write(collection->shared->store, &batch);
    if (batch.changes.count > MANY_BLOCKS)
        atomic_store(&collection->needs_shrinking, true);
}

size_t ingest_commands(Ingestion *documents, size_t count, Command *commands) {
    size_t ready = 0;
    for (Ingestion *document = documents; document < documents + count; document++)
        if (!document->error.code)
            commands[ready++] = (Command){.kind = COMMAND_PUT,
                                          .name = document->name,
                                          .info = document->info,
                                          .parcel = ingestion_parcel(document),
                                          .has_spilled = document->spills > 0,
                                          .precondition = document->precondition,
                                          .error = &document->error};
    return ready;
}

Ingestion *ingest_document_of(const Command *command) {
    assert(command->kind == COMMAND_PUT);
    return (Ingestion *)(void *)((char *)command->error - offsetof(Ingestion, error));
}

void ingest_conclude(const Command *commands, size_t count) {
    for (size_t i = 0; i < count; i++) {
        ingest_document_of(&commands[i])->info = commands[i].info;
        ingest_document_of(&commands[i])->created = commands[i].created;
    }
}

typedef struct {
    Collection *collection;
    Ingestion *documents;
    Command *commands; /* room for one each */
} Storing;

/* It never fails: what goes wrong is told of each document. */
static void store_wave(void *context, size_t first, size_t count) {
    const Storing *storing = context;
    Command *commands = storing->commands + first;
    size_t ready = ingest_commands(storing->documents + first, count, commands);
    writer_submit(storing->collection, commands, ready);
    ingest_conclude(commands, ready);
}

void ingest_documents(Collection *collection, Task *task, Ingestion *documents, size_t count) {
    Store *store = collection->shared->store;
    Storing storing = {collection, documents, ARENA_ZEROED(&task->arena, Command, count)};
    store_recover(store);
    for (size_t i = 0; i < count; i++)
        documents[i].info.serial = store_new_serial(store);
    read_all(collection, task, (Ingestions){documents, count},
             (Spillway){spill_into_store, discard_from_store, collection},
             waves_create(task, count, store_wave, &storing));
}
