#include "storage/block.h"

#include "base/codec.h"
#include "base/memory.h"
#include "storage/keys.h"

#include <zstd.h>

#include <pthread.h>
#include <stdlib.h>

enum { STORED_PLAIN, STORED_ZSTD };
/* On fewer bytes, a zstd frame saves little, and making its tables costs as much as parsing them.
 */
enum { WORTH_COMPRESSING = 768 };

#define SERIES_BLOCK MIB

/* Making one of zstd's contexts costs as much as a small block, so each thread keeps its own. */
static pthread_key_t packer_key;
static pthread_key_t unpacker_key;

static void free_packer(void *packer) {
    ZSTD_freeCCtx(packer);
}

static void free_unpacker(void *unpacker) {
    ZSTD_freeDCtx(unpacker);
}

__attribute__((constructor)) static void create_keys(void) {
    if (pthread_key_create(&packer_key, free_packer) != 0 ||
        pthread_key_create(&unpacker_key, free_unpacker) != 0)
        abort(); /* a process starts with a thousand to spare */
}

/* zstd's level 1, set to look for fewer and longer matches. That makes blocks a tenth larger,
 * and both packing and unpacking a third faster. */
static ZSTD_CCtx *thread_packer(Task *task) {
    ZSTD_CCtx *packer = pthread_getspecific(packer_key);
    if (packer)
        return packer;
    packer = task_require(task, ZSTD_createCCtx());
    ZSTD_CCtx_setParameter(packer, ZSTD_c_compressionLevel, 1);
    ZSTD_CCtx_setParameter(packer, ZSTD_c_hashLog, 10);
    ZSTD_CCtx_setParameter(packer, ZSTD_c_minMatch, 7);
    pthread_setspecific(packer_key, packer);
    return packer;
}

static ZSTD_DCtx *thread_unpacker(Task *task) {
    if (!pthread_getspecific(unpacker_key))
        pthread_setspecific(unpacker_key, task_require(task, ZSTD_createDCtx()));
    return pthread_getspecific(unpacker_key);
}

Text block_compress(Arena *arena, Text bytes) {
    size_t room = ZSTD_compressBound(bytes.length);
    char *stored = arena_allocate(arena, 1 + room, 1);
    size_t length = bytes.length;
    stored[0] = length < WORTH_COMPRESSING ? STORED_PLAIN : STORED_ZSTD;
    if (stored[0] == STORED_PLAIN)
        memcpy(stored + 1, bytes.bytes, length);
    else
        length = ZSTD_compress2(thread_packer(arena->task), stored + 1, room, bytes.bytes, length);
    if (ZSTD_isError(length))
        task_require(arena->task, NULL);
    return (Text){stored, 1 + length};
}

void block_put(Batch *batch, Key key, Text bytes) {
    batch_put(batch, key, block_compress(batch->arena, bytes));
}

/* Where a block goes: into the arena if there is one, and else into just the room that is given. */
typedef struct {
    Arena *arena;
    char *bytes;
    size_t length;
} Destination;

static void expand(void *context, Task *task, Text stored) {
    Destination *to = context;
    Decoder in = {task, stored};
    bool plain = decode_below(&in, STORED_ZSTD + 1) == STORED_PLAIN;
    unsigned long long length =
        plain ? in.rest.length : ZSTD_getFrameContentSize(in.rest.bytes, in.rest.length);
    if (to->arena ? length > 4 * GIB : length != to->length)
        decode_fail(&in);
    if (to->arena)
        *to = (Destination){to->arena, arena_allocate(to->arena, length, 1), length};
    if (plain)
        memcpy(to->bytes, in.rest.bytes, length);
    else if (ZSTD_decompressDCtx(thread_unpacker(task), to->bytes, length, in.rest.bytes,
                                 in.rest.length) != length)
        decode_fail(&in);
}

static Text read_block(Store *store, Task *task, Key key, Destination to) {
    if (!store_read(store, task, key, expand, &to))
        fail_as_damaged(task);
    return (Text){to.bytes, to.length};
}

Text block_get(Store *store, Arena *arena, Key key) {
    return read_block(store, arena->task, key, (Destination){.arena = arena});
}

Text block_expand(Arena *arena, Text stored) {
    Destination to = {.arena = arena};
    expand(&to, arena->task, stored);
    return (Text){to.bytes, to.length};
}

void block_series_finish(BlockSeries *series) {
    if (!series->pending.length)
        return;
    Arena *arena = series->pending.arena;
    ArenaMark mark = arena_mark(arena);
    Batch batch = batch_in(arena);
    block_put(&batch, key_with_number(arena, series->prefix, series->length / SERIES_BLOCK),
              buffer_text(&series->pending));
    store_write(series->store, &batch);
    arena_rewind(arena, mark);
    series->length += series->pending.length;
    series->pending.length = 0;
}

void block_series_add(void *series, Text bytes) {
    Buffer *pending = &((BlockSeries *)series)->pending;
    while (bytes.length) {
        size_t taken = MIN(bytes.length, SERIES_BLOCK - pending->length);
        buffer_add(pending, text_slice(bytes, 0, taken));
        bytes = text_from(bytes, taken);
        if (pending->length == SERIES_BLOCK)
            block_series_finish(series);
    }
}

Text block_read_series(Store *store, Arena *arena, Key prefix, size_t length) {
    char *bytes = arena_allocate(arena, length, 1);
    for (size_t at = 0; at < length; at += SERIES_BLOCK)
        read_block(store, arena->task, key_with_number(arena, prefix, at / SERIES_BLOCK),
                   (Destination){NULL, bytes + at, MIN(SERIES_BLOCK, length - at)});
    return (Text){bytes, length};
}
