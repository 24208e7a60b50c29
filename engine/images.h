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
    Text bytes; /* if they are not at hand, they are read from the store */
} Image;

typedef VECTOR(Image) Images;

/* A new index, committed, whose region ends with the task; false if it would not pay. */
bool images_build_index(Task *task, const Graph *graph, const Proposal *proposal,
                        const Index *previous, Index *built);

Image images_of_index(Arena *arena, const Snapshot *snapshot, const Index *index);

/* The index again, caught up with the snapshot; false if its labels are gone. */
bool images_read_index(Task *task, const Snapshot *snapshot, const Image *image, Index *index);

/* A snapshot like `bare` with the indexes of the images, read side by side, and with those that
 * every collection has. An image that cannot be read is left out, and sets `lost`. */
Snapshot *images_attach(Task *task, const Snapshot *bare, const Images *images, Pool *helpers,
                        bool *lost);

/* Writes an image's blocks, which count once a list names them, and notes that in `record`. */
void images_store(Store *store, Task *task, const Snapshot *snapshot, Text bytes,
                  IndexRecord *record);

/* Adds to the batch the list of the snapshot's stored indexes, and the deletion of other images.
 * `mined` is kept with it. */
void images_put_list(Batch *batch, const Snapshot *snapshot, uint64_t mined);
Images images_get_list(Store *store, Arena *arena, uint64_t collection, uint64_t *mined);
