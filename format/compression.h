/* Undoes gzip, xz, bzip2 and zstd, in any number of members. */
#pragma once

#include "format/input.h"

/* The plain bytes of `input`, which is returned itself unless it starts as an archive does.
 * Reading fails if the archive is damaged or cut, or holds more than `limit` bytes. */
Input *compression_open(Task *task, Input *input, size_t limit);

/* A file's name without an archive's ending. */
Text compression_strip_ending(Text name);
