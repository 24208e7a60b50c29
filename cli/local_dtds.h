/* Finds on the user's disk the DTDs that a file names. */
#pragma once

#include "format/input.h"

typedef struct {
    Text name; /* under which a collection keeps it */
    Text content;
} LocalDtd;

typedef VECTOR(LocalDtd) LocalDtds;

/* What was found for earlier files, by the real path of their DTD. Start from zeros and an arena.
 */
typedef struct {
    Arena *arena;
    VECTOR(struct KnownDtd) known;
} DtdMemory;

/* Those named by a relative path that ends as a DTD's does, and those that lie beside the file, or
 * the DTD that names them, under the identifier's last segment. A bad document has those that it
 * names before its fault. */
LocalDtds local_dtds_find(Arena *arena, DtdMemory *memory, const char *path, Source source,
                          const char *encoding);
