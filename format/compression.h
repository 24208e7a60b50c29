/* Undoes gzip, xz, bzip2 and zstd, in any number of members. */
#pragma once

#include "format/input.h"

/* The most bytes that an input may unpack to, and the configuration key that raises that. */
typedef struct {
    size_t bytes;
    const char *key;
} UnpackLimit;

/* The plain bytes of `input`, which is returned itself unless it starts as a compressed file does.
 * Reading fails if the file is damaged or cut short, or is over the limit. */
Input *compression_open(Task *task, Input *input, UnpackLimit limit);
/* The same for the list of codings in a Content-Encoding header. An unknown one fails the task. */
Input *compression_decode(Task *task, Input *input, const char *codings, UnpackLimit limit);

/* A file's name without an archive's ending. */
Text compression_strip_ending(Text name);
