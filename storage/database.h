/* The RocksDB instance behind a store: opening it, its errors, and opening it again. */
#pragma once

#include "storage/store.h"

#include <rocksdb/c.h>

typedef struct {
    rocksdb_t *db; /* NULL while it is closed */
    rocksdb_column_family_handle_t *families[FAMILY_COUNT];
    rocksdb_env_t *memory; /* holds the files of a store without a folder */
    char *folder;
    int lock; /* on the folder, held also while `db` is closed or read-only; or -1 */
} Database;

/* Takes the folder, which may be NULL, for this process. Start from `{.lock = -1}`. */
void database_claim(Database *database, Task *task, const char *folder);
void database_release(Database *database);

/* Fails if the folder holds what RocksDB must not get its hands on; see folder_check. */
void database_check_folder(const Database *database, Task *task);
void database_open(Database *database, Task *task, bool read_only);
void database_close(Database *database);

/* Fails the task with RocksDB's `status`, which it takes over, unless that is NULL. */
void database_check(Task *task, char *status);
