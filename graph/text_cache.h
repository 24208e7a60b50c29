/* The cache of decompressed text blocks that all collections share. Safe on any thread.
 *
 * It stays within its size, except for the blocks that are pinned at the moment. */
#pragma once

#include "base/memory.h"
#include "graph/graph.h"
#include "storage/store.h"

/* Reading one value unpacks its whole block, while smaller blocks compress worse. Part of the
 * format. */
#define TEXT_BLOCK_SIZE (32 * KIB)

typedef struct TextCache TextCache;

typedef struct {
    uint64_t collection;
    uint64_t document; /* its serial */
    uint64_t number;   /* from text_block_number */
} TextBlockName;

static inline uint64_t text_block_number(Heap heap, uint64_t offset) {
    return offset / TEXT_BLOCK_SIZE * HEAP_COUNT + heap;
}

Key text_block_key(Arena *arena, TextBlockName name);

typedef struct {
    size_t bytes;
    size_t capacity;
    uint64_t hits;
    uint64_t misses;
} TextCacheUse;

/* NULL without memory. */
TextCache *text_cache_create(Store *store, size_t capacity);
void text_cache_destroy(TextCache *cache);

Store *text_cache_store(const TextCache *cache);
TextCacheUse text_cache_use(TextCache *cache);

/* The block, read from the store if need be. It stays until text_cache_unpin. */
const Text *text_cache_pin(TextCache *cache, Task *task, TextBlockName name);
void text_cache_unpin(const Text *block);

/* Lets go of the blocks of a document that no one will read again. */
void text_cache_forget(TextCache *cache, const DocumentInfo *document);
