#include "storage/database.h"

#include "base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

/* Nodes, text and indexes arrive compressed and are cached above the store, so RocksDB is given
 * little memory. It may not reserve disk space ahead, which would dwarf a small store. Damage in
 * its log is an error, but for a last record that a crash cut short. */
static const char OPTIONS[] =
    "create_if_missing=true;create_missing_column_families=true;allow_fallocate=false;"
    "write_buffer_size=8M;max_write_buffer_number=4;db_write_buffer_size=32M;"
    "wal_bytes_per_sync=2M;max_total_wal_size=32M;max_open_files=256;max_file_opening_threads=1;"
    "wal_recovery_mode=kTolerateCorruptedTailRecords;max_bgerror_resume_count=0;"
    "info_log_level=FATAL_LEVEL;keep_log_file_num=1;max_manifest_file_size=4M;"
    "stats_dump_period_sec=0;stats_persist_period_sec=0;"
    "block_based_table_factory={block_cache=2M;block_size=16K};compression=kLZ4Compression";

static const char *const FAMILY_NAMES[FAMILY_COUNT] = {"default", "nodes",   "text",
                                                       "values",  "indexes", "workload"};

void database_check(Task *task, char *status) {
    if (!status)
        return;
    Error *error = &task->error;
    if (strstr(status, "No space left") || strstr(status, "quota exceeded") ||
        strstr(status, "File too large"))
        error_set(error, ERROR_DISK_FULL, "the disk is full; make room and try again (%s)", status);
    else if (strstr(status, "Corruption"))
        error_set(error, ERROR_DAMAGED, "the store is damaged; restore it from a backup (%s)",
                  status);
    else
        error_set(error, ERROR_STORAGE, "the store failed: %s", status);
    rocksdb_free(status);
    task_raise(task);
}

/* RocksDB would start afresh beside the files of a store that has lost the list of them. */
static void refuse_headless_store(Task *task, const char *folder) {
    TextList names = files_list(&task->arena, folder);
    bool has_tables = false;
    for (size_t i = 0; i < names.count; i++) {
        if (text_is(names.items[i], "CURRENT"))
            return;
        has_tables |= text_ends_with(names.items[i], TEXT(".sst"));
    }
    if (has_tables)
        task_fail(task, ERROR_DAMAGED,
                  "the store is damaged: its file CURRENT is missing; restore it from a backup");
}

void database_claim(Database *database, Task *task, const char *folder) {
    database->folder = task_require(task, strdup(folder ? folder : "/memory"));
    if (!folder) {
        database->memory = rocksdb_create_mem_env();
        return;
    }
    rocksdb_env_t *system = rocksdb_create_default_env();
    rocksdb_env_lower_thread_pool_cpu_priority(system);
    rocksdb_env_lower_high_priority_thread_pool_cpu_priority(system);
    rocksdb_env_destroy(system);
    files_make_folder(task, folder);
    database->lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (database->lock < 0)
        task_fail(task, ERROR_STORAGE, "cannot open the folder: %s", strerror(errno));
    if (flock(database->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        task_fail(task, ERROR_STORAGE,
                  "another process has the store open and locked; stop it, or send it the command "
                  "with --url");
    refuse_headless_store(task, folder);
}

void database_release(Database *database) {
    database_close(database);
    if (database->memory)
        rocksdb_env_destroy(database->memory);
    if (database->lock >= 0)
        close(database->lock);
    free(database->folder);
}

static void destroy_options(void *options) {
    rocksdb_options_destroy(options);
}

static rocksdb_options_t *derive_options(Task *task, const rocksdb_options_t *base,
                                         const char *text) {
    rocksdb_options_t *options = rocksdb_options_create();
    task_defer(task, destroy_options, options);
    char *status = NULL;
    rocksdb_get_options_from_string(base ? base : options, text, options, &status);
    database_check(task, status);
    return options;
}

void database_open(Database *database, Task *task, bool read_only) {
    rocksdb_options_t *options = derive_options(task, NULL, OPTIONS);
    if (database->memory)
        rocksdb_options_set_env(options, database->memory);
    const rocksdb_options_t *plain = derive_options(task, options, "compression=kNoCompression");
    const rocksdb_options_t *per_family[FAMILY_COUNT] = {options, plain, plain,
                                                         plain,   plain, options};
    char *status = NULL;
    if (read_only)
        database->db = rocksdb_open_for_read_only_column_families(
            options, database->folder, FAMILY_COUNT, FAMILY_NAMES, per_family, database->families,
            false, &status);
    else
        database->db =
            rocksdb_open_column_families(options, database->folder, FAMILY_COUNT, FAMILY_NAMES,
                                         per_family, database->families, &status);
    database_check(task, status);
}

void database_close(Database *database) {
    if (!database->db)
        return;
    for (Family family = 0; family < FAMILY_COUNT; family++)
        rocksdb_column_family_handle_destroy(database->families[family]);
    rocksdb_close(database->db);
    database->db = NULL;
}
