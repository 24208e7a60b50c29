/* Finds on the user's disk the DTDs that a file names. */
#pragma once

#include "format/compression.h"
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

bool local_dtds_has_ending(Text name);

/* Where a document lies. */
typedef struct {
    const char *path;             /* ARCHIVE/PATH for a member of an archive */
    struct ArchivedDtds *archive; /* that one; NULL for a file on disk */
} DtdOrigin;

/* The DTDs in an archive. They may come after their documents, so they are read in a pass of their
 * own, when the first is asked for. */
typedef struct ArchivedDtds {
    Task *task;
    DtdOrigin origin; /* of the archive itself */
    Source source;
    size_t size;
    UnpackLimit limit;

    bool was_read;
    LocalDtds members; /* each named by its path */
} ArchivedDtds;

/* For a member of an archive, they are sought within it, and then beside it.
 *
 * Those named by a relative path that ends as a DTD's does, and those that lie beside the file, or
 * the DTD that names them, under the identifier's last segment. A bad document has those that it
 * names before its fault. */
LocalDtds local_dtds_find(Arena *arena, DtdMemory *memory, DtdOrigin origin, Source source,
                          const char *encoding);
