/* Compresses a document's blocks and hands them on in parcels.
 *
 * The first few blocks wait, so a small document is one parcel. After those, a thread takes over,
 * and the producer waits only when it gets far ahead. */
#pragma once

#include "storage/parcel.h"

typedef struct BlockWriter BlockWriter;

/* The writer ends with the task. */
BlockWriter *block_writer_create(Task *task, ParcelSink sink);

/* Copies the bytes. */
void block_writer_add(BlockWriter *writer, BlockName name, Text bytes);

/* Returns when the sink has taken the last parcel. */
void block_writer_finish(BlockWriter *writer);

/* Returns when the sink will get no more from this writer. */
void block_writer_abandon(BlockWriter *writer);
