/* The files that paths on the command line stand for, and the names that their documents get. */
#pragma once

#include "cli/loading/tally.h"
#include "format/input.h"

typedef struct {
    Text name;
    const char *path; /* "-" for standard input */
    size_t size;      /* 0 if it is no plain file */
} InputFile;

typedef VECTOR(InputFile) InputFiles;

/* A file's document is named by the file's name, and one found in a folder by its path below that
 * folder. If that name is taken already, the whole path is used. Faults and skipped files go to
 * the tally. */
InputFiles inputs_find(Task *task, const TextList *paths, const TextList *includes, Tally *tally);

typedef enum {
    INPUT_IS_TAKEN,
    INPUT_NEEDS_DECLARATION,
    INPUT_IS_DTD,
    INPUT_IS_SKIPPED
} InputChoice;

/* What becomes of a file with that path below its folder or archive. */
InputChoice inputs_choose(const char *path, const TextList *includes);

/* Whether the file starts with an XML declaration, in any encoding. */
bool inputs_has_declaration(Task *task, Source source);

/* A name must be UTF-8, so other bytes are written as in a URL. */
Text inputs_spell(Arena *arena, Text name);
