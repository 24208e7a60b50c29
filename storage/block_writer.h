/* Compresses and stores a series of blocks in the background.
 *
 * The first few blocks wait in one batch, so a small document costs one write. After those, a
 * thread takes over, and the producer waits only when it gets far ahead. */
#pragma once

#include "storage/store.h"

typedef struct BlockWriter BlockWriter;

/* The key `marker` is written with the first block. The writer ends with the task. */
BlockWriter *block_writer_create(Task *task, Store *store, Key marker);

/* Copies the key and the bytes. */
void block_writer_add(BlockWriter *writer, Key key, Text bytes);

/* Returns when every block is written, as by store_write. */
void block_writer_finish(BlockWriter *writer);
