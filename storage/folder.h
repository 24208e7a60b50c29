/* The folder of a store or of a backup.
 *
 * RocksDB takes every file with a name like its own, such as 2023.log, for one of its own, and
 * deletes those that it does not need. So a folder is checked before RocksDB may look at it. Files
 * with other names are left alone. */
#pragma once

#include "base/task.h"

/* Fails the task if RocksDB would misread the folder: if a file that is not the store's has such a
 * name, or if the store has lost its file CURRENT and would start afresh. */
void folder_check(Task *task, const char *folder);
/* Takes away all access of other users to the store's files, and to the folder too unless it also
 * holds somebody's other files. */
void folder_make_private(Task *task, const char *folder);

/* Makes a store in `folder`, which must be new or empty. `fill` makes it at the path that it is
 * given, which does not exist yet. If that fails, the folder is left empty. */
typedef void FolderFill(Task *task, const char *path, void *context);
void folder_create_store(Task *task, const char *folder, FolderFill *fill, void *context);
