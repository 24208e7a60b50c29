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
    BlockName name;
    size_t length;
    char bytes[];
} Pending;

typedef struct {
    PoolJob job;
    BlockWriter *writer;
    Pending *blocks;
} Parcel;

struct BlockWriter {
    Task *task;
    ParcelSink sink;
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

static Text pack(Arena *arena, const Pending *blocks) {
    enum { ROOM_AROUND_A_BLOCK = 32 };
    size_t room = 0;
    for (const Pending *block = blocks; block; block = block->next)
        room += block->length + ROOM_AROUND_A_BLOCK;
    Buffer parcel = buffer_in(arena);
    buffer_reserve(&parcel, room);
    for (const Pending *block = blocks; block; block = block->next)
        parcel_add(&parcel, block->name,
                   block_compress(arena, (Text){block->bytes, block->length}));
    return buffer_text(&parcel);
}

static void write_parcel(Task *task, void *context) {
    const Parcel *parcel = context;
    ParcelSink sink = parcel->writer->sink;
    sink.take(sink.context, task, pack(&task->arena, parcel->blocks), false);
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

static void hand_over(BlockWriter *writer) {
    Parcel *parcel = task_require(writer->task, malloc(sizeof *parcel));
    *parcel = (Parcel){{.run = run_parcel}, writer, writer->blocks};
    writer->blocks = NULL;
    writer->size = 0;
    pthread_mutex_lock(&writer->lock);
    writer->parcels++;
    pthread_mutex_unlock(&writer->lock);
    /* The pool has room for all that may be ahead, so it refuses only if it has no thread. */
    if (!writer->thread || !pool_submit(writer->thread, &parcel->job))
        run_parcel(&parcel->job);
}

static void destroy(void *resource) {
    BlockWriter *writer = resource;
    pool_destroy(writer->thread);
    free_blocks(writer->blocks);
    pthread_cond_destroy(&writer->progress);
    pthread_mutex_destroy(&writer->lock);
}

BlockWriter *block_writer_create(Task *task, ParcelSink sink) {
    BlockWriter *writer = ARENA_NEW(&task->arena, BlockWriter);
    writer->task = task;
    writer->sink = sink;
    pthread_mutex_init(&writer->lock, NULL);
    pthread_cond_init(&writer->progress, NULL);
    task_defer(task, destroy, writer);
    return writer;
}

void block_writer_add(BlockWriter *writer, BlockName name, Text bytes) {
    Pending *block = task_require(writer->task, malloc(sizeof *block + bytes.length));
    *block = (Pending){writer->blocks, name, bytes.length};
    memcpy(block->bytes, bytes.bytes, bytes.length);
    writer->blocks = block;
    writer->size += bytes.length;
    if (writer->size < BATCH_SIZE)
        return;
    if (!writer->thread)
        writer->thread = pool_create(1, 2 * BATCHES_AHEAD);
    hand_over(writer);
    wait_for_parcels(writer, BATCHES_AHEAD);
}

void block_writer_finish(BlockWriter *writer) {
    Text parcel = pack(&writer->task->arena, writer->blocks);
    wait_for_parcels(writer, 0);
    writer->sink.take(writer->sink.context, writer->task, parcel, true);
}

void block_writer_abandon(BlockWriter *writer) {
    wait_for_parcels(writer, 0);
}
