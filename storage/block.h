/* Blocks: values that are stored compressed. */
#pragma once

#include "base/buffer.h"
#include "storage/store.h"

/* The bytes as they are stored. */
Text block_compress(Arena *arena, Text bytes);

/* Adds `bytes` to the batch, compressed in the batch's arena. */
void block_put(Batch *batch, Key key, Text bytes);

/* The bytes again, in the arena. A block that is missing or does not decompress is damage. */
Text block_get(Store *store, Arena *arena, Key key);

/* The same, for a block that the caller has read from the store. */
Text block_expand(Arena *arena, Text stored);

/* A series: a value of any size, kept as numbered blocks under `prefix`. Start from the first three
 * members. */
typedef struct {
    Store *store;
    Key prefix;
    Buffer pending;
    size_t length; /* of what has been written */
} BlockSeries;

/* A Sink, whose context is a BlockSeries. It writes as store_write does. */
void block_series_add(void *series, Text bytes);
void block_series_finish(BlockSeries *series);
Text block_read_series(Store *store, Arena *arena, Key prefix, size_t length);
