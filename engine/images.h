/* Indexes as images: making and reading them, and keeping them in the store with their list. */
#pragma once

#include "engine/snapshot.h"
#include "storage/store.h"

typedef struct {
    const AccessPath *path;
    Text target;
    Text type;
    IndexRecord record;
    double worth;
    uint64_t uses;
    bool in_pieces; /* then `bytes` are a bundle; see pieces.h */
    Text bytes;     /* if they are not at hand, they are read from the store */
} Image;

typedef VECTOR(Image) Images;

typedef struct {
    Index index;      /* committed; its region ends with the task */
    bool pays;        /* false if the access path has found it to be of no use */
    bool too_large;   /* the build gave up, and `index` is unfinished */
    uint64_t visited; /* see IndexEdit */
} BuiltIndex;

/* Builds a new index or, for an access path with `retune`, what `previous` lacks. `previous` may be
 * NULL. The index and the build's scratch memory together may take about `room` bytes. */
BuiltIndex images_build_index(Task *task, const Snapshot *snapshot, const Proposal *proposal,
                              const Index *previous, size_t room);

/* The image, in memory. */

Image images_of_index(Arena *arena, const Snapshot *snapshot, const Index *index);

/* The index again, caught up with the snapshot; false if its labels are gone. */
bool images_read_index(Task *task, const Snapshot *snapshot, const Image *image, Index *index);

/* A snapshot like `bare` with the indexes of the images, read side by side, and with those that
 * every collection has. An image that cannot be read is left out, and sets `lost`. */
Snapshot *images_attach(Task *task, const Snapshot *bare, const Images *images, Pool *helpers,
                        bool *lost);

/* The prefix of the keys of a stored index. */
Key images_key(Arena *arena, const Graph *graph, const IndexRecord *record);
/* Writes all of an index under a new serial, and notes that in its record. It counts once a list
 * names it. */
void images_store(Store *store, Task *task, const Snapshot *snapshot, const Index *index);
/* The stored image of an index, without its bytes. */
Image images_stored(const Index *index);

/* Adds to the batch the list of the snapshot's stored indexes, and the deletion of other images.
 * `mined` is kept with it. */
void images_put_list(Batch *batch, const Snapshot *snapshot, uint64_t mined);
Images images_get_list(Store *store, Arena *arena, uint64_t collection, uint64_t *mined);
