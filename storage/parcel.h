/* A parcel: some of one document's blocks, end to end and compressed as they are stored.
 *
 * It is how blocks travel: from the parser to the store, and between the nodes of a cluster. It
 * names neither the collection nor the document. If a block comes twice, the later one counts. */
#pragma once

#include "base/buffer.h"
#include "storage/keys.h"

typedef struct {
    KeyKind kind; /* one of KEY_BLOCK_KINDS */
    uint64_t number;
} BlockName;

/* Where the store keeps that block of the document with that serial. */
Key parcel_block_key(Arena *arena, uint64_t collection, uint64_t document, BlockName name);

/* Adds a block that is compressed already. */
void parcel_add(Buffer *parcel, BlockName name, Text stored);

/* Adds the parcel's blocks to the batch that also enters their document in the catalogue. */
void parcel_put(Batch *batch, uint64_t collection, uint64_t document, Text parcel);

/* The same for an earlier batch, with the mark that the blocks are unowned. */
void parcel_put_unowned(Batch *batch, uint64_t collection, uint64_t document, Text parcel);

/* Takes whole blocks, about a megabyte of them, off the front of a parcel. */
Text parcel_cut(Task *task, Text *rest);

/* Takes a document's parcels, which are valid during the call only. It may fail the task. Calls
 * come one after another, but not all on one thread. */
typedef struct {
    void (*take)(void *context, Task *task, Text parcel, bool is_last);
    void *context;
} ParcelSink;

/* Blocks that are held in memory in place of a store. All zeros holds none. */
typedef struct HeldBlocks {
    struct HeldBlock *items;
    size_t count;
    size_t capacity;
} HeldBlocks;

/* Borrows from the parcel. */
void parcel_hold(Arena *arena, HeldBlocks *held, uint64_t document, Text parcel);

/* Ends the adding. After that any thread may read. */
void parcel_sort_held(HeldBlocks *held);

/* The block as it would be stored, or NULL. */
const Text *parcel_find_held(const HeldBlocks *held, uint64_t document, BlockName name);
