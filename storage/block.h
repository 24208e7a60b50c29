/* Blocks: values that are stored compressed. */
#pragma once

#include "storage/store.h"

/* Adds `bytes` to the batch, compressed in the batch's arena. */
void block_put(Batch *batch, Key key, Text bytes);

/* The bytes again, in the arena. A block that is missing or does not decompress is damage. */
Text block_get(Store *store, Arena *arena, Key key);

/* The same for a value of any size, kept as numbered blocks under `prefix`. */
void block_write_series(Store *store, Task *task, Key prefix, Text bytes);
Text block_read_series(Store *store, Arena *arena, Key prefix, size_t length);
