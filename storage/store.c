#include "storage/store.h"

#include "base/codec.h"
#include "base/entropy.h"
#include "storage/database.h"
#include "storage/folder.h"
#include "storage/keys.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>

/* A serial's high bits count the store's openings. The low bits start at a random place in their
 * lower half, which leaves 5e11 serials for each opening and makes ETags differ between stores. */
enum { SERIAL_BITS_PER_OPENING = 40 };

struct Store {
    Database database;
    pthread_rwlock_t in_use; /* taken for writing only to open the database again */
    atomic_bool broken;
    Error fault; /* why that failed, if it did */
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

static void leave(Store *store) {
    pthread_rwlock_unlock(&store->in_use);
}

/* Holds the database open until `leave`. Its handles are freed when it is opened again, so they may
 * be read only through the result. If it could not even be opened for reading, this tries again. */
static const Database *enter(Store *store, Task *task, bool to_write) {
    pthread_rwlock_rdlock(&store->in_use);
    if (!store->database.db) {
        leave(store);
        store_recover(store);
        pthread_rwlock_rdlock(&store->in_use);
    }
    if (store->database.db && !(to_write && store->fault.code))
        return &store->database;
    task->error = store->fault;
    leave(store);
    task_raise(task);
}

typedef struct {
    Store *store;
    const char *folder;
} Opening;

/* Reads the header and writes it back with one more opening, which makes serials unique. */
static void open_store(Task *task, void *context) {
    const Opening *opening = context;
    Store *store = opening->store;
    database_claim(&store->database, task, opening->folder);
    database_open(&store->database, task, false);
    uint64_t openings = 1;
    Decoder in = {.task = task};
    if (store_get(store, &task->arena, key_header(), &in.rest)) {
        uint64_t format = decode_number(&in);
        if (format > STORE_FORMAT)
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
    uint64_t start = entropy_number(task);
    atomic_init(&store->next_serial,
                openings << SERIAL_BITS_PER_OPENING | start >> (65 - SERIAL_BITS_PER_OPENING));
}

Store *store_open(const char *folder, Error *error) {
    Store *store = calloc(1, sizeof *store);
    if (!store) {
        error_set(error, ERROR_NO_MEMORY, "out of memory");
        return NULL;
    }
    store->database.lock = -1;
    pthread_rwlock_init(&store->in_use, NULL);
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
    store_flush(store);
    database_release(&store->database);
    pthread_rwlock_destroy(&store->in_use);
    rocksdb_readoptions_destroy(store->read);
    rocksdb_writeoptions_destroy(store->write);
    rocksdb_writeoptions_destroy(store->commit);
    free(store);
}

static void open_to_write(Task *task, void *database) {
    database_open(database, task, false);
}

static void open_to_read(Task *task, void *database) {
    database_open(database, task, true);
}

void store_recover(Store *store) {
    if (!atomic_load(&store->broken))
        return;
    pthread_rwlock_wrlock(&store->in_use);
    if (atomic_load(&store->broken)) {
        database_close(&store->database);
        store->fault.code = ERROR_NONE;
        if (task_run(open_to_write, &store->database, &store->fault))
            atomic_store(&store->broken, false);
        else
            task_run(open_to_read, &store->database, &(Error){0});
    }
    leave(store);
}

static void make_checkpoint(Task *task, const char *path, void *context) {
    Store *store = context;
    database_check_folder(&store->database, task);
    char *status = NULL;
    const Database *database = enter(store, task, true);
    rocksdb_checkpoint_t *checkpoint = rocksdb_checkpoint_object_create(database->db, &status);
    if (checkpoint) {
        rocksdb_checkpoint_create(checkpoint, path, 0, &status);
        rocksdb_checkpoint_object_destroy(checkpoint);
    }
    leave(store);
    database_check(task, status);
}

void store_backup(Store *store, Task *task, const char *folder) {
    folder_create_store(task, folder, make_checkpoint, store);
}

uint64_t store_new_serial(Store *store) {
    return atomic_fetch_add(&store->next_serial, 1);
}

typedef struct {
    StoreReader *read;
    void *context;
    Text value;
} Reading;

static void read_value(Task *task, void *context) {
    const Reading *reading = context;
    reading->read(reading->context, task, reading->value);
}

bool store_read(Store *store, Task *task, Key key, StoreReader *read, void *context) {
    char *status = NULL;
    const Database *database = enter(store, task, false);
    rocksdb_pinnableslice_t *found =
        rocksdb_get_pinned_cf(database->db, store->read, database->families[key.family],
                              key.bytes.bytes, key.bytes.length, &status);
    if (!found) {
        leave(store);
        database_check(task, status);
        return false;
    }
    Reading reading = {.read = read, .context = context};
    reading.value.bytes = rocksdb_pinnableslice_value(found, &reading.value.length);
    bool done = task_try(task, read_value, &reading);
    rocksdb_pinnableslice_destroy(found);
    leave(store);
    if (!done)
        task_raise(task);
    return true;
}

typedef struct {
    Arena *arena;
    Text *value;
} Copying;

static void copy_value(void *context, Task *task, Text value) {
    (void)task;
    const Copying *copying = context;
    *copying->value = text_copy(copying->arena, value);
}

bool store_get(Store *store, Arena *arena, Key key, Text *value) {
    return store_read(store, arena->task, key, copy_value, &(Copying){arena, value});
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
    database_check(task, status);
}

void store_scan(Store *store, Task *task, Key prefix, Text from, StoreVisitor *visit,
                void *context) {
    Text start = key_with_text(&task->arena, prefix, from).bytes;
    Text end = after_prefix(&task->arena, prefix).bytes;
    const Database *database = enter(store, task, false);
    rocksdb_readoptions_t *options = rocksdb_readoptions_create();
    rocksdb_readoptions_set_iterate_upper_bound(options, end.bytes, end.length);
    rocksdb_iterator_t *iterator =
        rocksdb_create_iterator_cf(database->db, options, database->families[prefix.family]);
    rocksdb_iter_seek(iterator, start.bytes, start.length);
    bool done = task_try(task, visit_keys, &(Scan){iterator, prefix.bytes.length, visit, context});
    rocksdb_iter_destroy(iterator);
    rocksdb_readoptions_destroy(options);
    leave(store);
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

static bool delete_key(void *context, Text rest, Text value) {
    /* Covers a document of a megabyte, so that small ones, which are many, leave no range
     * tombstone. */
    enum { MOST_SINGLE_DELETES = 32 };
    (void)value;
    PrefixDeletion *deletion = context;
    Arena *arena = deletion->batch->arena;
    Key key = key_with_text(arena, deletion->prefix, rest);
    bool few = ++deletion->deleted <= MOST_SINGLE_DELETES;
    if (few)
        batch_delete(deletion->batch, key);
    else
        batch_delete_range(deletion->batch, key, after_prefix(arena, deletion->prefix));
    return few;
}

void batch_delete_each(Batch *batch, Store *store, Key prefix) {
    store_scan(store, batch->arena->task, prefix, TEXT(""), delete_key,
               &(PrefixDeletion){batch, prefix, 0});
}

static void add_change(rocksdb_writebatch_t *changes, const Database *database,
                       const struct BatchChange *change) {
    rocksdb_column_family_handle_t *family = database->families[change->key.family];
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

/* RocksDB inserts a key fastest beside the last one, so the changes go kind by kind. No change
 * spans two kinds, and those of one kind keep their order. */
static void add_changes(rocksdb_writebatch_t *changes, const Database *database,
                        const Batch *batch) {
    const struct BatchChange *end = batch->changes.items + batch->changes.count;
    bool is_added[UINT8_MAX + 1] = {0};
    for (const struct BatchChange *first = batch->changes.items; first < end; first++) {
        char kind = *first->key.bytes.bytes;
        if (is_added[(uint8_t)kind])
            continue;
        is_added[(uint8_t)kind] = true;
        for (const struct BatchChange *change = first; change < end; change++)
            if (*change->key.bytes.bytes == kind)
                add_change(changes, database, change);
    }
}

static void apply(Store *store, const Batch *batch, const rocksdb_writeoptions_t *options) {
    const Database *database = enter(store, batch->arena->task, true);
    rocksdb_writebatch_t *changes = rocksdb_writebatch_create();
    add_changes(changes, database, batch);
    char *status = NULL;
    rocksdb_write(database->db, options, changes, &status);
    rocksdb_writebatch_destroy(changes);
    if (status)
        atomic_store(&store->broken, true);
    leave(store);
    database_check(batch->arena->task, status);
}

void store_write(Store *store, const Batch *batch) {
    apply(store, batch, store->write);
}

void store_commit(Store *store, const Batch *batch) {
    apply(store, batch, store->commit);
}

void store_flush(Store *store) {
    rocksdb_flushoptions_t *options = rocksdb_flushoptions_create();
    pthread_rwlock_rdlock(&store->in_use);
    for (Family family = 0; family < FAMILY_COUNT && store->database.db &&
                            !store->database.memory && !atomic_load(&store->broken);
         family++) {
        char *status = NULL; /* the log still has the data */
        rocksdb_flush_cf(store->database.db, options, store->database.families[family], &status);
        if (status)
            atomic_store(&store->broken, true);
        rocksdb_free(status);
    }
    leave(store);
    rocksdb_flushoptions_destroy(options);
}

void store_compact(Store *store, Task *task, Key prefix) {
    Text end = after_prefix(&task->arena, prefix).bytes;
    const Database *database = enter(store, task, true);
    rocksdb_compact_range_cf(database->db, database->families[prefix.family], prefix.bytes.bytes,
                             prefix.bytes.length, end.bytes, end.length);
    leave(store);
}
