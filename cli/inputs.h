/* The files that paths on the command line stand for, and the names that their documents get. */
#pragma once

#include "base/task.h"
#include "base/text.h"

typedef struct {
    Text name;
    const char *path; /* "-" for standard input */
    size_t size;      /* 0 if it is no plain file */
} InputFile;

typedef struct {
    VECTOR(InputFile) files;
    size_t faults; /* paths that could not be read; each was reported */
    size_t strays; /* files in folders that are not named as documents are */
} Inputs;

/* A file's document is named by the file's name, and one found in a folder by its path below
 * that folder. If that name is taken already, the whole path is used. */
Inputs inputs_find(Task *task, const TextList *paths);
