/* The cache of decompressed text blocks that all collections share. Safe on any thread.
 *
 * It stays within its size, except for the blocks that are pinned at the moment. */
#pragma once

#include "graph/blocks.h"

typedef struct TextCache TextCache;

typedef struct {
    uint64_t document; /* its serial */
    BlockName block;
} TextBlockName;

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

/* The block, from the graph's cache or else read into it. It stays until text_cache_unpin. */
const Text *text_cache_pin(const Graph *graph, Task *task, TextBlockName name);
void text_cache_unpin(const Text *block);

/* Lets go of the blocks of a document that no one will read again. */
void text_cache_forget(TextCache *cache, const DocumentInfo *document);
