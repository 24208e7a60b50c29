#include "storage/block.h"

#include "base/codec.h"
#include "base/memory.h"
#include "storage/keys.h"

#include <zstd.h>

enum { STORED_PLAIN, STORED_ZSTD };
enum { WORTH_COMPRESSING = 256 };

#define SERIES_BLOCK MIB

/* Level 1 with fewer and longer matches is a tenth larger, and a third faster both ways. */
static size_t compress(Task *task, char *out, size_t room, Text bytes) {
    ZSTD_CCtx *context = task_require(task, ZSTD_createCCtx());
    ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, 1);
    ZSTD_CCtx_setParameter(context, ZSTD_c_hashLog, 10);
    ZSTD_CCtx_setParameter(context, ZSTD_c_minMatch, 7);
    size_t length = ZSTD_compress2(context, out, room, bytes.bytes, bytes.length);
    ZSTD_freeCCtx(context);
    if (ZSTD_isError(length))
        task_require(task, NULL);
    return length;
}

void block_put(Batch *batch, Key key, Text bytes) {
    size_t room = ZSTD_compressBound(bytes.length);
    char *stored = arena_allocate(batch->arena, 1 + room, 1);
    size_t length = bytes.length;
    stored[0] = length < WORTH_COMPRESSING ? STORED_PLAIN : STORED_ZSTD;
    if (stored[0] == STORED_PLAIN)
        memcpy(stored + 1, bytes.bytes, length);
    else
        length = compress(batch->arena->task, stored + 1, room, bytes);
    batch_put(batch, key, (Text){stored, 1 + length});
}

Text block_get(Store *store, Arena *arena, Key key) {
    Decoder in = {.task = arena->task};
    if (!store_get(store, arena, key, &in.rest))
        decode_fail(&in);
    if (decode_below(&in, STORED_ZSTD + 1) == STORED_PLAIN)
        return in.rest;
    unsigned long long length = ZSTD_getFrameContentSize(in.rest.bytes, in.rest.length);
    if (length > 4 * GIB)
        decode_fail(&in);
    char *bytes = arena_allocate(arena, length, 1);
    if (ZSTD_decompress(bytes, length, in.rest.bytes, in.rest.length) != length)
        decode_fail(&in);
    return (Text){bytes, length};
}

void block_write_series(Store *store, Task *task, Key prefix, Text bytes) {
    for (size_t at = 0; at < bytes.length; at += SERIES_BLOCK) {
        ArenaMark mark = arena_mark(&task->arena);
        Batch batch = batch_in(&task->arena);
        Key key = key_with_number(&task->arena, prefix, at / SERIES_BLOCK);
        block_put(&batch, key, text_slice(bytes, at, MIN(bytes.length, at + SERIES_BLOCK)));
        store_write(store, &batch);
        arena_rewind(&task->arena, mark);
    }
}

Text block_read_series(Store *store, Arena *arena, Key prefix, size_t length) {
    char *bytes = arena_allocate(arena, length, 1);
    for (size_t at = 0; at < length; at += SERIES_BLOCK) {
        ArenaMark mark = arena_mark(arena);
        Text block = block_get(store, arena, key_with_number(arena, prefix, at / SERIES_BLOCK));
        if (block.length != MIN(SERIES_BLOCK, length - at))
            decode_fail(&(Decoder){arena->task, block});
        memcpy(bytes + at, block.bytes, block.length);
        arena_rewind(arena, mark);
    }
    return (Text){bytes, length};
}
