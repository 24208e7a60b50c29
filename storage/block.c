#include "storage/block.h"

#include "base/codec.h"
#include "base/memory.h"
#include "storage/keys.h"

#include <zstd.h>

enum { STORED_PLAIN, STORED_ZSTD };
enum { WORTH_COMPRESSING = 256, COMPRESSION_LEVEL = 1 };

#define SERIES_BLOCK MIB

void block_put(Batch *batch, Key key, Text bytes) {
    size_t room = ZSTD_compressBound(bytes.length);
    char *stored = arena_allocate(batch->arena, 1 + room, 1);
    size_t length = bytes.length;
    stored[0] = length < WORTH_COMPRESSING ? STORED_PLAIN : STORED_ZSTD;
    if (stored[0] == STORED_PLAIN)
        memcpy(stored + 1, bytes.bytes, length);
    else
        length = ZSTD_compress(stored + 1, room, bytes.bytes, length, COMPRESSION_LEVEL);
    if (ZSTD_isError(length))
        task_require(batch->arena->task, NULL);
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
