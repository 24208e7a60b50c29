/* The store: ordered keys and values in RocksDB. docs/storage.md has the format.
 *
 * Safe on any thread. A function that takes a task fails it when the store does. */
#pragma once

#include "base/task.h"
#include "base/text.h"

/* The format that is written. All earlier ones are read. */
enum { STORE_FORMAT = 2 };

typedef struct Store Store;

typedef enum {
    FAMILY_CATALOGUE,
    FAMILY_NODES,
    FAMILY_TEXT,
    FAMILY_VALUES,
    FAMILY_INDEXES,
    FAMILY_WORKLOAD,
    FAMILY_COUNT
} Family;

typedef struct {
    Family family;
    Text bytes;
} Key;

/* Opens or creates the store in `folder`; a NULL folder keeps it in memory. */
Store *store_open(const char *folder, Error *error);
void store_close(Store *store);

/* After a failed write RocksDB takes no more, so this opens it again; a write that failed may then
 * turn out to have taken effect. Call it before a series of writes, and not from a visitor. */
void store_recover(Store *store);

/* Copies the store as of one moment into `folder`, which must be new or empty. */
void store_backup(Store *store, Task *task, const char *folder);

/* A number that this store never gave before, nor will again. Another store, or a copy of this one,
 * is very unlikely to give it. */
uint64_t store_new_serial(Store *store);

/* False if there is no such key. The value is copied into the arena. */
bool store_get(Store *store, Arena *arena, Key key, Text *value);

/* The same without a copy: the value lasts as long as the call of `read`, which may fail the task
 * but must not use the store. */
typedef void StoreReader(void *context, Task *task, Text value);
bool store_read(Store *store, Task *task, Key key, StoreReader *read, void *context);

/* Sees the rest of a key after the prefix, and its value, both valid during the call only.
 * Returns whether to go on. */
typedef bool StoreVisitor(void *context, Text rest, Text value);

/* Visits, in order and as of one moment, the keys that start with `prefix` and go on with `from`
 * or more. */
void store_scan(Store *store, Task *task, Key prefix, Text from, StoreVisitor *visit,
                void *context);

/* A batch: changes that take effect together. It borrows its keys and values. */
typedef struct {
    Arena *arena;
    VECTOR(struct BatchChange) changes;
} Batch;

static inline Batch batch_in(Arena *arena) {
    return (Batch){.arena = arena};
}

void batch_put(Batch *batch, Key key, Text value);
void batch_delete(Batch *batch, Key key);

/* Deletes the keys from `first` up to, but not including, `end`. */
void batch_delete_range(Batch *batch, Key first, Key end);

/* Deletes the keys that start with `prefix` now. Many range tombstones slow every read down, so the
 * first few go one by one. */
void batch_delete_each(Batch *batch, Store *store, Key prefix);

/* Survives the process, and becomes durable with the next store_commit. */
void store_write(Store *store, const Batch *batch);

/* Durable on return, with every write before it. */
void store_commit(Store *store, const Batch *batch);

/* Moves what RocksDB holds in memory and in its log into its files. */
void store_flush(Store *store);

/* Gives back the disk space of the deleted keys that start with `prefix`. Slow. */
void store_compact(Store *store, Task *task, Key prefix);
