#include "graph/text_cache.h"

#include "base/map.h"

#include <pthread.h>
#include <stdlib.h>

/* Each shard has its own lock, so that threads rarely meet. */
enum { SHARDS = 16, FIRST_BUCKETS = 64 };

typedef struct Entry {
    Text text; /* first, so that a block's address is its entry's */
    TextBlockName name;
    atomic_size_t holders; /* its pins, and the shard while it is there */
    bool used;             /* since the clock hand last passed */
    struct Entry *in_bucket;
    struct Entry *in_queue;
    struct Entry **queued_at; /* the pointer to it in the queue */
    char bytes[];
} Entry;

/* Evicts by second chance: the oldest entry goes, unless it was used and so moves to the back. */
typedef struct {
    pthread_mutex_t lock;
    Entry **buckets;
    size_t bucket_count;
    size_t count;
    Entry *oldest;
    Entry **newest;
    TextCacheUse use;
} Shard;

struct TextCache {
    Store *store;
    Shard shards[SHARDS];
};

TextCache *text_cache_create(Store *store, size_t capacity) {
    TextCache *cache = calloc(1, sizeof *cache);
    if (!cache)
        return NULL;
    cache->store = store;
    bool complete = true;
    for (Shard *shard = cache->shards; shard < cache->shards + SHARDS; shard++) {
        pthread_mutex_init(&shard->lock, NULL);
        shard->buckets = calloc(FIRST_BUCKETS, sizeof(Entry *));
        shard->bucket_count = FIRST_BUCKETS;
        shard->newest = &shard->oldest;
        shard->use.capacity = capacity / SHARDS;
        complete &= shard->buckets != NULL;
    }
    if (complete)
        return cache;
    text_cache_destroy(cache);
    return NULL;
}

void text_cache_destroy(TextCache *cache) {
    if (!cache)
        return;
    for (Shard *shard = cache->shards; shard < cache->shards + SHARDS; shard++) {
        for (Entry *entry = shard->oldest, *next; entry; entry = next) {
            next = entry->in_queue;
            text_cache_unpin(&entry->text);
        }
        free(shard->buckets);
        pthread_mutex_destroy(&shard->lock);
    }
    free(cache);
}

Store *text_cache_store(const TextCache *cache) {
    return cache->store;
}

TextCacheUse text_cache_use(TextCache *cache) {
    TextCacheUse total = {0};
    for (Shard *shard = cache->shards; shard < cache->shards + SHARDS; shard++) {
        pthread_mutex_lock(&shard->lock);
        total.bytes += shard->use.bytes;
        total.capacity += shard->use.capacity;
        total.hits += shard->use.hits;
        total.misses += shard->use.misses;
        pthread_mutex_unlock(&shard->lock);
    }
    return total;
}

static uint64_t hash_of(TextBlockName name) {
    return map_scatter(
        name.document * 1000003 + name.block.number * 2 + (name.block.kind == KEY_TEXT), 40);
}

static bool same_name(TextBlockName a, TextBlockName b) {
    return a.document == b.document && a.block.number == b.block.number &&
           a.block.kind == b.block.kind;
}

static Entry **find(const Shard *shard, TextBlockName name) {
    Entry **link = &shard->buckets[hash_of(name) / SHARDS & (shard->bucket_count - 1)];
    while (*link && !same_name((*link)->name, name))
        link = &(*link)->in_bucket;
    return link;
}

/* Without memory for more buckets, the chains just grow longer. */
static void grow(Shard *shard) {
    Entry **buckets = calloc(shard->bucket_count * 2, sizeof(Entry *));
    if (!buckets)
        return;
    free(shard->buckets);
    shard->buckets = buckets;
    shard->bucket_count *= 2;
    for (Entry *entry = shard->oldest; entry; entry = entry->in_queue) {
        entry->in_bucket = NULL;
        *find(shard, entry->name) = entry;
    }
}

static void enqueue(Shard *shard, Entry *entry) {
    entry->used = false;
    entry->in_queue = NULL;
    entry->queued_at = shard->newest;
    *shard->newest = entry;
    shard->newest = &entry->in_queue;
}

static void dequeue(Shard *shard, Entry *entry) {
    *entry->queued_at = entry->in_queue;
    if (entry->in_queue)
        entry->in_queue->queued_at = entry->queued_at;
    else
        shard->newest = entry->queued_at;
}

static void remove_entry(Shard *shard, Entry *entry) {
    dequeue(shard, entry);
    *find(shard, entry->name) = entry->in_bucket;
    shard->count--;
    shard->use.bytes -= sizeof *entry + entry->text.length;
    text_cache_unpin(&entry->text);
}

static void evict(Shard *shard) {
    for (Entry *entry = shard->oldest, *next; entry && shard->use.bytes > shard->use.capacity;
         entry = next) {
        next = entry->in_queue;
        if (entry->used && next) {
            dequeue(shard, entry);
            enqueue(shard, entry);
        } else {
            remove_entry(shard, entry);
        }
    }
}

void text_cache_forget(TextCache *cache, const DocumentInfo *document) {
    for (Heap heap = 0; heap < HEAP_COUNT; heap++) {
        for (uint64_t offset = 0; offset < document->heap_sizes[heap]; offset += TEXT_BLOCK_SIZE) {
            TextBlockName name = {document->serial, block_of_heap(heap, offset)};
            Shard *shard = &cache->shards[hash_of(name) % SHARDS];
            pthread_mutex_lock(&shard->lock);
            Entry *entry = *find(shard, name);
            if (entry)
                remove_entry(shard, entry);
            pthread_mutex_unlock(&shard->lock);
        }
    }
}

typedef struct {
    const Graph *graph;
    TextBlockName name;
    Entry *entry;
} Fetch;

static void fetch_entry(Task *task, void *context) {
    Fetch *fetch = context;
    Text text = blocks_get(fetch->graph, &task->arena, fetch->name.document, fetch->name.block);
    Entry *entry = task_require(task, malloc(sizeof *entry + text.length));
    *entry = (Entry){.text = {entry->bytes, text.length}, .name = fetch->name, .holders = 1};
    memcpy(entry->bytes, text.bytes, text.length);
    fetch->entry = entry;
}

const Text *text_cache_pin(const Graph *graph, Task *task, TextBlockName name) {
    Shard *shard = &graph->text->shards[hash_of(name) % SHARDS];
    pthread_mutex_lock(&shard->lock);
    Entry *entry = *find(shard, name);
    if (entry) {
        entry->used = true;
        shard->use.hits++;
        atomic_fetch_add(&entry->holders, 1);
    }
    pthread_mutex_unlock(&shard->lock);
    if (entry)
        return &entry->text;

    task_check(task);
    Fetch fetch = {graph, name, NULL};
    if (!task_run(fetch_entry, &fetch, &task->error))
        task_raise(task);
    entry = fetch.entry;
    pthread_mutex_lock(&shard->lock);
    shard->use.misses++;
    Entry **link = find(shard, name);
    if (!*link) { /* or else another thread was faster, and this copy stays private */
        *link = entry;
        atomic_fetch_add(&entry->holders, 1);
        enqueue(shard, entry);
        shard->use.bytes += sizeof *entry + entry->text.length;
        if (++shard->count > shard->bucket_count)
            grow(shard);
        evict(shard);
    }
    pthread_mutex_unlock(&shard->lock);
    return &entry->text;
}

void text_cache_unpin(const Text *block) {
    Entry *entry = (Entry *)(uintptr_t)block;
    if (atomic_fetch_sub(&entry->holders, 1) == 1)
        free(entry);
}
