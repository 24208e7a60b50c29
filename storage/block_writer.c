#include "storage/block_writer.h"

#include "base/memory.h"
#include "base/threads/pool.h"
#include "storage/block.h"

#include <pthread.h>
#include <stdlib.h>

/* Enough to keep the writing thread busy, in 4 MiB for each document that is being loaded. */
#define BATCH_SIZE (512 * KIB)

enum { BATCHES_AHEAD = 8 };

typedef struct Pending {
    struct Pending *next;
    Key key;
    Text bytes;
    char room[];
} Pending;

typedef struct {
    PoolJob job;
    BlockWriter *writer;
    Pending *blocks;
} Parcel;

struct BlockWriter {
    Task *task;
    Store *store;
    Key marker;
    Pending *blocks; /* not handed over yet */
    size_t size;
    Pool *thread;
    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t progress;
    size_t parcels;
    Error error;
};

static void free_blocks(Pending *blocks) {
    while (blocks) {
        Pending *next = blocks->next;
        free(blocks);
        blocks = next;
    }
}

static void write_parcel(Task *task, void *context) {
    const Parcel *parcel = context;
    Batch batch = batch_in(&task->arena);
    batch_put(&batch, parcel->writer->marker, TEXT(""));
    for (const Pending *block = parcel->blocks; block; block = block->next)
        block_put(&batch, block->key, block->bytes);
    store_write(parcel->writer->store, &batch);
}

static void run_parcel(PoolJob *job) {
    Parcel *parcel = (Parcel *)job;
    BlockWriter *writer = parcel->writer;
    Error error;
    bool done = task_run(write_parcel, parcel, &error);
    free_blocks(parcel->blocks);
    free(parcel);
    pthread_mutex_lock(&writer->lock);
    if (!done)
        writer->error = error;
    writer->parcels--;
    pthread_cond_signal(&writer->progress);
    pthread_mutex_unlock(&writer->lock);
}

static void wait_for_parcels(BlockWriter *writer, size_t most) {
    pthread_mutex_lock(&writer->lock);
    while (writer->parcels > most)
        pthread_cond_wait(&writer->progress, &writer->lock);
    bool failed = writer->error.code != ERROR_NONE;
    if (failed)
        writer->task->error = writer->error;
    pthread_mutex_unlock(&writer->lock);
    if (failed)
        task_raise(writer->task);
}

static void hand_over(BlockWriter *writer, Pool *thread) {
    Parcel *parcel = task_require(writer->task, malloc(sizeof *parcel));
    *parcel = (Parcel){{.run = run_parcel}, writer, writer->blocks};
    writer->blocks = NULL;
    writer->size = 0;
    pthread_mutex_lock(&writer->lock);
    writer->parcels++;
    pthread_mutex_unlock(&writer->lock);
    if (!thread || !pool_submit(thread, &parcel->job))
        run_parcel(&parcel->job);
}

static void destroy(void *resource) {
    BlockWriter *writer = resource;
    pool_destroy(writer->thread);
    free_blocks(writer->blocks);
    pthread_cond_destroy(&writer->progress);
    pthread_mutex_destroy(&writer->lock);
}

BlockWriter *block_writer_create(Task *task, Store *store, Key marker) {
    BlockWriter *writer = ARENA_NEW(&task->arena, BlockWriter);
    writer->task = task;
    writer->store = store;
    writer->marker = marker;
    pthread_mutex_init(&writer->lock, NULL);
    pthread_cond_init(&writer->progress, NULL);
    task_defer(task, destroy, writer);
    return writer;
}

void block_writer_add(BlockWriter *writer, Key key, Text bytes) {
    Pending *block =
        task_require(writer->task, malloc(sizeof *block + key.bytes.length + bytes.length));
    block->key = (Key){key.family,
                       {memcpy(block->room, key.bytes.bytes, key.bytes.length), key.bytes.length}};
    block->bytes =
        (Text){memcpy(block->room + key.bytes.length, bytes.bytes, bytes.length), bytes.length};
    block->next = writer->blocks;
    writer->blocks = block;
    writer->size += bytes.length;
    if (writer->size < BATCH_SIZE)
        return;
    if (!writer->thread)
        writer->thread = pool_create(1, BATCHES_AHEAD);
    hand_over(writer, writer->thread);
    wait_for_parcels(writer, BATCHES_AHEAD);
}

void block_writer_finish(BlockWriter *writer) {
    hand_over(writer, NULL);
    wait_for_parcels(writer, 0);
}
