#include "storage/store.h"

#include "base/codec.h"
#include "base/memory.h"
#include "storage/keys.h"

#include <errno.h>
#include <inttypes.h>
#include <rocksdb/c.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

enum { SERIAL_BITS_PER_OPENING = 40 };

/* Nodes, text and indexes arrive compressed and are cached above the store, so RocksDB is given
 * little memory. It may not reserve disk space ahead, which would dwarf a small store. */
static const char OPTIONS[] =
    "create_if_missing=true;create_missing_column_families=true;allow_fallocate=false;"
    "write_buffer_size=8M;max_write_buffer_number=4;db_write_buffer_size=32M;"
    "max_total_wal_size=32M;max_open_files=256;max_file_opening_threads=1;"
    "info_log_level=WARN_LEVEL;keep_log_file_num=2;max_log_file_size=1M;"
    "max_manifest_file_size=4M;stats_dump_period_sec=0;stats_persist_period_sec=0;"
    "block_based_table_factory={block_cache=2M;block_size=16K};compression=kLZ4Compression";

static const char *const FAMILY_NAMES[FAMILY_COUNT] = {"default", "nodes", "text", "indexes",
                                                       "workload"};

struct Store {
    rocksdb_t *db;
    rocksdb_env_t *memory;
    rocksdb_column_family_handle_t *families[FAMILY_COUNT];
    rocksdb_readoptions_t *read;
    rocksdb_writeoptions_t *write;
    rocksdb_writeoptions_t *commit;
    _Atomic uint64_t next_serial;
};

struct BatchChange {
    enum { CHANGE_PUT, CHANGE_DELETE, CHANGE_DELETE_RANGE } kind;
    Key key;
    Text value; /* or the end of the range */
};

/* Takes over `status`, which is NULL when all went well. */
static void check_status(Task *task, char *status) {
    if (!status)
        return;
    Error *error = &task->error;
    if (strstr(status, "No space left") || strstr(status, "quota exceeded"))
        error_set(error, ERROR_DISK_FULL, "the disk is full; nothing was changed (%s)", status);
    else if (strstr(status, "Corruption"))
        error_set(error, ERROR_DAMAGED, "the store is damaged; restore it from a backup (%s)",
                  status);
    else if (strstr(status, "lock") && strstr(status, "LOCK"))
        error_set(error, ERROR_STORAGE,
                  "another process has the store open; stop it, or send it the command with --url");
    else
        error_set(error, ERROR_STORAGE, "the store failed: %s", status);
    rocksdb_free(status);
    task_raise(task);
}

typedef struct {
    Store *store;
    const char *folder;
} Opening;

static void destroy_options(void *options) {
    rocksdb_options_destroy(options);
}

static rocksdb_options_t *derive_options(Task *task, const rocksdb_options_t *base,
                                         const char *text) {
    rocksdb_options_t *options = rocksdb_options_create();
    task_defer(task, destroy_options, options);
    char *status = NULL;
    rocksdb_get_options_from_string(base ? base : options, text, options, &status);
    check_status(task, status);
    return options;
}

static void make_folder(Task *task, const char *folder) {
    for (size_t length = 1; length <= strlen(folder); length++) {
        if (folder[length] && folder[length] != '/')
            continue;
        const char *path = text_copy(&task->arena, (Text){folder, length}).bytes;
        if (mkdir(path, folder[length] ? 0777 : 0700) != 0 && errno != EEXIST)
            task_fail(task, ERROR_STORAGE, "cannot create %s: %s", path, strerror(errno));
    }
}

static void open_database(Task *task, Store *store, const char *folder) {
    rocksdb_options_t *options = derive_options(task, NULL, OPTIONS);
    if (folder) {
        make_folder(task, folder);
    } else {
        store->memory = rocksdb_create_mem_env();
        rocksdb_options_set_env(options, store->memory);
    }
    const rocksdb_options_t *plain = derive_options(task, options, "compression=kNoCompression");
    const rocksdb_options_t *per_family[FAMILY_COUNT] = {options, plain, plain, plain, options};
    char *status = NULL;
    store->db = rocksdb_open_column_families(options, folder ? folder : "/memory", FAMILY_COUNT,
                                             FAMILY_NAMES, per_family, store->families, &status);
    check_status(task, status);
}

/* Reads the header and writes it back with one more opening, which makes serials unique. */
static void open_store(Task *task, void *context) {
    const Opening *opening = context;
    Store *store = opening->store;
    open_database(task, store, opening->folder);
    uint64_t openings = 1;
    Decoder in = {.task = task};
    if (store_get(store, &task->arena, key_header(), &in.rest)) {
        uint64_t format = decode_number(&in);
        if (format != STORE_FORMAT)
            task_fail(task, ERROR_STORAGE,
                      "the store has format %" PRIu64
                      ", newer than format %d, which this trodden reads; upgrade trodden",
                      format, STORE_FORMAT);
        openings += decode_number(&in);
    }
    Buffer header = buffer_in(&task->arena);
    encode_number(&header, STORE_FORMAT);
    encode_number(&header, openings);
    Batch batch = batch_in(&task->arena);
    batch_put(&batch, key_header(), buffer_text(&header));
    store_commit(store, &batch);
    atomic_init(&store->next_serial, openings << SERIAL_BITS_PER_OPENING);
}

Store *store_open(const char *folder, Error *error) {
    Store *store = calloc(1, sizeof *store);
    if (!store) {
        error_set(error, ERROR_NO_MEMORY, "out of memory");
        return NULL;
    }
    store->read = rocksdb_readoptions_create();
    store->write = rocksdb_writeoptions_create();
    store->commit = rocksdb_writeoptions_create();
    rocksdb_writeoptions_set_sync(store->commit, true);
    if (task_run(open_store, &(Opening){store, folder}, error))
        return store;
    error_prefix(error, "%s: ", folder ? folder : "in memory");
    store_close(store);
    return NULL;
}

void store_close(Store *store) {
    if (!store)
        return;
    if (store->db) {
        for (Family family = 0; family < FAMILY_COUNT; family++)
            rocksdb_column_family_handle_destroy(store->families[family]);
        rocksdb_close(store->db);
    }
    if (store->memory)
        rocksdb_env_destroy(store->memory);
    rocksdb_readoptions_destroy(store->read);
    rocksdb_writeoptions_destroy(store->write);
    rocksdb_writeoptions_destroy(store->commit);
    free(store);
}

uint64_t store_new_serial(Store *store) {
    return atomic_fetch_add(&store->next_serial, 1);
}

static void destroy_slice(void *slice) {
    rocksdb_pinnableslice_destroy(slice);
}

bool store_get(Store *store, Arena *arena, Key key, Text *value) {
    char *status = NULL;
    rocksdb_pinnableslice_t *slice =
        rocksdb_get_pinned_cf(store->db, store->read, store->families[key.family], key.bytes.bytes,
                              key.bytes.length, &status);
    check_status(arena->task, status);
    if (!slice)
        return false;
    task_defer(arena->task, destroy_slice, slice);
    value->bytes = rocksdb_pinnableslice_value(slice, &value->length);
    *value = text_copy(arena, *value);
    task_keep(arena->task, slice);
    destroy_slice(slice);
    return true;
}

/* The least key after all that start with `prefix`, which has a byte below 0xFF. */
static Key after_prefix(Arena *arena, Key prefix) {
    size_t length = prefix.bytes.length;
    uint8_t *bytes = arena_copy(arena, prefix.bytes.bytes, length, 1);
    while (bytes[length - 1] == 0xFF)
        length--;
    bytes[length - 1]++;
    return (Key){prefix.family, {(const char *)bytes, length}};
}

typedef struct {
    rocksdb_iterator_t *iterator;
    size_t prefix_length;
    StoreVisitor *visit;
    void *context;
} Scan;

static void visit_keys(Task *task, void *context) {
    const Scan *scan = context;
    for (; rocksdb_iter_valid(scan->iterator); rocksdb_iter_next(scan->iterator)) {
        Text key;
        Text value;
        key.bytes = rocksdb_iter_key(scan->iterator, &key.length);
        value.bytes = rocksdb_iter_value(scan->iterator, &value.length);
        if (!scan->visit(scan->context, text_from(key, scan->prefix_length), value))
            return;
    }
    char *status = NULL;
    rocksdb_iter_get_error(scan->iterator, &status);
    check_status(task, status);
}

void store_scan(Store *store, Task *task, Key prefix, Text from, StoreVisitor *visit,
                void *context) {
    Text start = key_with_text(&task->arena, prefix, from).bytes;
    Text end = after_prefix(&task->arena, prefix).bytes;
    rocksdb_readoptions_t *options = rocksdb_readoptions_create();
    rocksdb_readoptions_set_iterate_upper_bound(options, end.bytes, end.length);
    rocksdb_iterator_t *iterator =
        rocksdb_create_iterator_cf(store->db, options, store->families[prefix.family]);
    rocksdb_iter_seek(iterator, start.bytes, start.length);
    bool done = task_try(task, visit_keys, &(Scan){iterator, prefix.bytes.length, visit, context});
    rocksdb_iter_destroy(iterator);
    rocksdb_readoptions_destroy(options);
    if (!done)
        task_raise(task);
}

void batch_put(Batch *batch, Key key, Text value) {
    VECTOR_PUSH(batch->arena, &batch->changes, (struct BatchChange){CHANGE_PUT, key, value});
}

void batch_delete(Batch *batch, Key key) {
    VECTOR_PUSH(batch->arena, &batch->changes, (struct BatchChange){CHANGE_DELETE, key, {0}});
}

void batch_delete_range(Batch *batch, Key first, Key end) {
    VECTOR_PUSH(batch->arena, &batch->changes,
                (struct BatchChange){CHANGE_DELETE_RANGE, first, end.bytes});
}

typedef struct {
    Batch *batch;
    Key prefix;
    size_t deleted;
} PrefixDeletion;

/* Many range tombstones slow every read down, so a few keys are deleted one by one. */
static bool delete_key(void *context, Text rest, Text value) {
    enum { FEW_KEYS = 32 };
    (void)value;
    PrefixDeletion *deletion = context;
    Arena *arena = deletion->batch->arena;
    Key key = key_with_text(arena, deletion->prefix, rest);
    bool few = ++deletion->deleted <= FEW_KEYS;
    if (few)
        batch_delete(deletion->batch, key);
    else
        batch_delete_range(deletion->batch, key, after_prefix(arena, deletion->prefix));
    return few;
}

void batch_delete_prefix(Batch *batch, Store *store, Key prefix) {
    store_scan(store, batch->arena->task, prefix, TEXT(""), delete_key,
               &(PrefixDeletion){batch, prefix, 0});
}

static void apply(Store *store, const Batch *batch, const rocksdb_writeoptions_t *options) {
    rocksdb_writebatch_t *changes = rocksdb_writebatch_create();
    for (size_t i = 0; i < batch->changes.count; i++) {
        const struct BatchChange *change = &batch->changes.items[i];
        rocksdb_column_family_handle_t *family = store->families[change->key.family];
        Text key = change->key.bytes;
        Text value = change->value;
        if (change->kind == CHANGE_PUT)
            rocksdb_writebatch_put_cf(changes, family, key.bytes, key.length, value.bytes,
                                      value.length);
        else if (change->kind == CHANGE_DELETE)
            rocksdb_writebatch_delete_cf(changes, family, key.bytes, key.length);
        else
            rocksdb_writebatch_delete_range_cf(changes, family, key.bytes, key.length, value.bytes,
                                               value.length);
    }
    char *status = NULL;
    rocksdb_write(store->db, options, changes, &status);
    rocksdb_writebatch_destroy(changes);
    check_status(batch->arena->task, status);
}

void store_write(Store *store, const Batch *batch) {
    apply(store, batch, store->write);
}

void store_commit(Store *store, const Batch *batch) {
    apply(store, batch, store->commit);
}

void store_flush(Store *store) {
    rocksdb_flushoptions_t *options = rocksdb_flushoptions_create();
    rocksdb_flushoptions_set_wait(options, false);
    for (Family family = 0; family < FAMILY_COUNT; family++) {
        char *status = NULL; /* the log still has the data, and the next write reports the fault */
        rocksdb_flush_cf(store->db, options, store->families[family], &status);
        rocksdb_free(status);
    }
    rocksdb_flushoptions_destroy(options);
}

void store_compact(Store *store, Task *task, Key prefix) {
    Text end = after_prefix(&task->arena, prefix).bytes;
    rocksdb_compact_range_cf(store->db, store->families[prefix.family], prefix.bytes.bytes,
                             prefix.bytes.length, end.bytes, end.length);
}
