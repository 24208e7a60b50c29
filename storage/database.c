#include "storage/database.h"

#include "base/files.h"
#include "storage/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

/* Nodes, text and indexes arrive compressed and are cached above the store, so RocksDB is given
 * little memory. It may not reserve disk space ahead, which would dwarf a small store. Damage in
 * its log is an error, but for a last record that a crash cut short. It does not search its folder
 * for files to delete every six hours, since somebody's file may have been put there meanwhile. */
static const char OPTIONS[] =
    "create_if_missing=true;create_missing_column_families=true;allow_fallocate=false;"
    "write_buffer_size=8M;max_write_buffer_number=4;db_write_buffer_size=32M;"
    "wal_bytes_per_sync=2M;max_total_wal_size=32M;max_open_files=256;max_file_opening_threads=1;"
    "wal_recovery_mode=kTolerateCorruptedTailRecords;max_bgerror_resume_count=0;"
    "info_log_level=FATAL_LEVEL;keep_log_file_num=1;max_manifest_file_size=4M;"
    "stats_dump_period_sec=0;stats_persist_period_sec=0;"
    "delete_obsolete_files_period_micros=9000000000000000000;"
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

void database_check_folder(const Database *database, Task *task) {
    if (!database->memory)
        folder_check(task, database->folder);
}

/* Opening another program's RocksDB would add our column families to it. A store that was killed
 * while it was being created lacks some of ours, but has no tables. */
static void refuse_other_database(Task *task, const char *folder) {
    rocksdb_options_t *options = rocksdb_options_create();
    char *status = NULL;
    size_t count = 0;
    char **names = rocksdb_list_column_families(options, folder, &count, &status);
    bool ours = status != NULL; /* there is none, or opening will say what is wrong with it */
    for (size_t i = 0; i < count; i++)
        ours |= strcmp(names[i], FAMILY_NAMES[FAMILY_NODES]) == 0;
    rocksdb_list_column_families_destroy(names, count);
    rocksdb_free(status);
    rocksdb_options_destroy(options);
    TextList files = ours ? (TextList){0} : files_list(&task->arena, folder);
    for (size_t i = 0; i < files.count; i++)
        if (text_ends_with(files.items[i], TEXT(".sst")))
            task_fail(task, ERROR_STORAGE, "the folder holds another program's database");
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
    folder_check(task, folder);
    refuse_other_database(task, folder);
    folder_make_private(task, folder);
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

/* After a full disk RocksDB starts to recover by itself, and closing it meanwhile can wait for
 * ever. The store recovers by closing and opening it, so that has to be off. There is no option for
 * it, but RocksDB does not try with several data paths. All files go to the first. */
static void forbid_own_recovery(rocksdb_options_t *options, const char *folder) {
    rocksdb_dbpath_t *path = rocksdb_dbpath_create(folder, UINT64_MAX);
    rocksdb_options_set_db_paths(options, (const rocksdb_dbpath_t *[]){path, path}, 2);
    rocksdb_dbpath_destroy(path);
}

void database_open(Database *database, Task *task, bool read_only) {
    if (!read_only)
        database_check_folder(database, task);
    rocksdb_options_t *options = derive_options(task, NULL, OPTIONS);
    if (database->memory)
        rocksdb_options_set_env(options, database->memory);
    else
        forbid_own_recovery(options, database->folder);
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

static void check_folder(Task *task, void *database) {
    database_check_folder(database, task);
}

/* As it closes, RocksDB searches its folder for files to delete. */
void database_close(Database *database) {
    if (!database->db)
        return;
    if (!task_run(check_folder, database, &(Error){0})) {
        char *status = NULL;
        rocksdb_disable_file_deletions(database->db, &status);
        rocksdb_free(status);
    }
    for (Family family = 0; family < FAMILY_COUNT; family++)
        rocksdb_column_family_handle_destroy(database->families[family]);
    rocksdb_close(database->db);
    database->db = NULL;
}
