/* Files and folders. A function that takes a task or an arena fails it when the system does. */
#pragma once

#include "base/task.h"
#include "base/text.h"

/* Closes the descriptor when the task ends, and returns it. */
int files_adopt(Task *task, int file);

/* The whole file, with a NUL after it. */
Text files_read(Arena *arena, const char *path);

void files_write_all(Task *task, int file, Text bytes);

/* Makes the folder, for its owner alone, and those above it. */
void files_make_folder(Task *task, const char *folder);

/* A new folder for its owner alone, named by `stem` and a few random letters. Returns its path. */
char *files_make_unique_folder(Task *task, const char *stem);
void files_rename(Task *task, const char *from, const char *to);
/* Makes the folder's list of files durable. */
void files_sync_folder(Task *task, const char *folder);
/* The names in a folder, sorted by bytes, without `.` and `..`. */
TextList files_list(Arena *arena, const char *folder);

/* Copies the plain files of a folder into another, durably. */
void files_copy_folder(Task *task, const char *from, const char *to);

/* A file without a name in `folder`, or in the system's folder for such files if that is NULL. The
 * caller closes it. */
int files_create_temporary(Task *task, const char *folder);
