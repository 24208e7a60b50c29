#include "miner/query_log.h"

#include "base/codec.h"
#include "base/fields.h"
#include "base/log.h"
#include "base/memory.h"
#include "storage/keys.h"

#include <pthread.h>
#include <stdlib.h>

/* The default of limits.query_length. */
#define LARGEST_ENTRY (256 * KIB)
/* Seconds of queries at full speed, so it is reached only if the disk stalls. */
#define MOST_PENDING (64 * MIB)

/* The entries under one key are those from one multiple of this to the next, or some of them. */
enum { ENTRIES_PER_BLOCK = 1024 };

typedef struct Pending {
    struct Pending *next;
    LogEntry entry;
    char bytes[];
} Pending;

struct QueryLog {
    Store *store;
    uint64_t collection;
    _Atomic(Pending *) pending; /* newest first */
    atomic_size_t pending_bytes;
    _Atomic uint64_t length;
    _Atomic Micros last_time;
    pthread_mutex_t lock; /* of what follows */
    uint64_t first;       /* no older entry is stored */
    bool failing;
    Shapes *shapes;
};

QueryLog *query_log_create(Store *store, uint64_t collection) {
    QueryLog *log = calloc(1, sizeof *log);
    Shapes *shapes = shapes_create();
    if (!log || !shapes) {
        free(log);
        shapes_destroy(shapes);
        return NULL;
    }
    log->store = store;
    log->collection = collection;
    log->shapes = shapes;
    pthread_mutex_init(&log->lock, NULL);
    return log;
}

static void free_entries(Pending *pending) {
    for (Pending *next; pending; pending = next) {
        next = pending->next;
        free(pending);
    }
}

void query_log_destroy(QueryLog *log) {
    if (!log)
        return;
    free_entries(atomic_load(&log->pending));
    shapes_destroy(log->shapes);
    pthread_mutex_destroy(&log->lock);
    free(log);
}

static size_t size_of(const LogEntry *entry) {
    return sizeof(Pending) + entry->shape.length + entry->request.length;
}

void query_log_record(QueryLog *log, const LogEntry *entry) {
    size_t size = size_of(entry);
    Pending *pending =
        size <= LARGEST_ENTRY &&
                atomic_load_explicit(&log->pending_bytes, memory_order_relaxed) < MOST_PENDING
            ? malloc(size)
            : NULL;
    if (!pending)
        return;
    pending->entry = *entry;
    pending->entry.shape.bytes = memcpy(pending->bytes, entry->shape.bytes, entry->shape.length);
    pending->entry.request.bytes =
        memcpy(pending->bytes + entry->shape.length, entry->request.bytes, entry->request.length);
    atomic_fetch_add_explicit(&log->pending_bytes, size, memory_order_relaxed);
    pending->next = atomic_load_explicit(&log->pending, memory_order_relaxed);
    while (!atomic_compare_exchange_weak(&log->pending, &pending->next, pending))
        continue;
}

static void encode_entry(Buffer *out, const LogEntry *entry) {
    encode_number(out, (uint64_t)entry->at);
    encode_number(out, (uint64_t)entry->took);
    encode_number(out, entry->count);
    encode_number(out, entry->language * 2U + entry->planned);
    encode_text(out, entry->shape);
    encode_text(out, entry->request);
}

static LogEntry decode_entry(Decoder *in) {
    enum { LANGUAGES = 3 };
    LogEntry entry = {.at = (Micros)(decode_number(in) & INT64_MAX)};
    entry.took = (Micros)(decode_number(in) & INT32_MAX);
    entry.count = decode_number(in);
    uint32_t flags = decode_below(in, 2 * (uint64_t)LANGUAGES);
    entry.language = (uint8_t)(flags / 2);
    entry.planned = flags % 2;
    entry.shape = decode_text(in);
    entry.request = decode_text(in);
    return entry;
}

typedef struct {
    QueryLog *log;
    const Pending *entries;
    uint64_t number; /* of the first */
    size_t retain;
} Storing;

static Key key_of_entry(const QueryLog *log, Arena *arena, uint64_t number) {
    return key_numbered(arena, KEY_LOG, log->collection, number);
}

static void store_entries(Task *task, void *context) {
    Storing *storing = context;
    QueryLog *log = storing->log;
    Batch batch = batch_in(&task->arena);
    for (const Pending *pending = storing->entries; pending;) {
        Buffer block = buffer_in(&task->arena);
        Key key = key_of_entry(log, &task->arena, storing->number);
        do {
            encode_entry(&block, &pending->entry);
            pending = pending->next;
        } while (++storing->number % ENTRIES_PER_BLOCK && pending);
        batch_put(&batch, key, buffer_text(&block));
    }
    uint64_t first = (storing->number - MIN(storing->number, storing->retain)) / ENTRIES_PER_BLOCK *
                     ENTRIES_PER_BLOCK;
    if (first > log->first + storing->retain / 16) {
        batch_delete_range(&batch, key_of_entry(log, &task->arena, 0),
                           key_of_entry(log, &task->arena, first));
        log->first = first;
    }
    batch_put(&batch, key_of(&task->arena, KEY_LOG_LENGTH, log->collection),
              key_with_number(&task->arena, (Key){0}, storing->number).bytes);
    store_write(log->store, &batch);
}

static void count_entry(QueryLog *log, const LogEntry *entry, LogLimits limits) {
    shapes_add(log->shapes, entry, limits.window);
    atomic_store_explicit(&log->last_time, entry->at, memory_order_relaxed);
}

static void flush_locked(QueryLog *log, LogLimits limits) {
    Pending *oldest = NULL;
    for (Pending *pending = atomic_exchange(&log->pending, NULL), *next; pending; pending = next) {
        next = pending->next;
        pending->next = oldest;
        oldest = pending;
    }
    if (!oldest)
        return;
    Storing storing = {log, oldest, atomic_load(&log->length), limits.retain};
    size_t count = 0;
    size_t bytes = 0;
    for (const Pending *pending = oldest; pending; pending = pending->next, count++) {
        count_entry(log, &pending->entry, limits);
        bytes += size_of(&pending->entry);
    }
    Error error;
    bool stored = task_run(store_entries, &storing, &error);
    if (!stored && !log->failing)
        log_event(LOG_WARNING, "the query log is not being stored: %s", error.message);
    log->failing = !stored;
    free_entries(oldest);
    atomic_fetch_sub(&log->pending_bytes, bytes);
    atomic_fetch_add(&log->length, count);
}

void query_log_flush(QueryLog *log, LogLimits limits) {
    pthread_mutex_lock(&log->lock);
    flush_locked(log, limits);
    pthread_mutex_unlock(&log->lock);
}

uint64_t query_log_length(QueryLog *log) {
    return atomic_load(&log->length);
}

Micros query_log_last_time(QueryLog *log) {
    return atomic_load_explicit(&log->last_time, memory_order_relaxed);
}

typedef struct Reading {
    QueryLog *log;
    Task *task;
    uint64_t next; /* the entries from here on are wanted */
    void (*take)(struct Reading *reading, const LogEntry *entry);
    LogLimits limits;
    uint64_t mined;
    Buffer *out;
    Arena *scratch;
    Text block;
    uint64_t block_first;
} Reading;

static bool copy_block(void *context, Text rest, Text value) {
    Reading *reading = context;
    reading->block_first = key_next_number(reading->task, &rest);
    reading->block = text_copy(reading->scratch, value);
    return false;
}

/* A block at a time, so that the store is not held while a slow client reads. */
static void read_entries(Reading *reading, uint64_t end) {
    Task *task = reading->task;
    reading->scratch = task_new_arena(task);
    Key prefix = key_of(&task->arena, KEY_LOG, reading->log->collection);
    for (uint64_t number = reading->next / ENTRIES_PER_BLOCK * ENTRIES_PER_BLOCK; number < end;
         arena_free(reading->scratch)) {
        reading->block = TEXT("");
        store_scan(reading->log->store, task, prefix,
                   key_with_number(reading->scratch, (Key){0}, number).bytes, copy_block, reading);
        if (!reading->block.length)
            return;
        number = reading->block_first;
        for (Decoder in = {task, reading->block}; in.rest.length; number++) {
            LogEntry entry = decode_entry(&in);
            if (number < reading->next)
                continue;
            reading->next = number + 1;
            reading->take(reading, &entry);
        }
    }
}

static void take_into_shapes(Reading *reading, const LogEntry *entry) {
    count_entry(reading->log, entry, reading->limits);
    if (reading->next == reading->mined)
        shapes_end_round(reading->log->shapes);
}

void query_log_restore(QueryLog *log, Task *task, LogLimits limits, uint64_t mined) {
    /* Bounds what a start reads if no round has run for long. */
    enum { MOST_WINDOWS = 16 };
    Text stored;
    if (!store_get(log->store, &task->arena, key_of(&task->arena, KEY_LOG_LENGTH, log->collection),
                   &stored))
        return;
    uint64_t length = key_next_number(task, &stored);
    atomic_store(&log->length, length);
    uint64_t wanted =
        MIN(MAX(limits.window, length - MIN(mined, length)), MOST_WINDOWS * limits.window);
    read_entries(&(Reading){log, task, length - MIN(wanted, length), take_into_shapes, limits,
                            .mined = mined},
                 length);
}

typedef struct {
    QueryLog *log;
    Arena *arena;
    size_t window;
    ShapeCounts counts;
    Json *json;
} Counting;

static void count_shapes(Task *task, void *context) {
    (void)task;
    Counting *counting = context;
    counting->counts = shapes_count(counting->log->shapes, counting->arena, counting->window);
}

ShapeCounts query_log_shapes(QueryLog *log, Arena *arena, LogLimits limits, uint64_t *round) {
    Counting counting = {.log = log, .arena = arena, .window = limits.window};
    pthread_mutex_lock(&log->lock);
    flush_locked(log, limits);
    bool counted = task_try(arena->task, count_shapes, &counting);
    if (counted && round) {
        shapes_end_round(log->shapes);
        *round = atomic_load(&log->length);
    }
    pthread_mutex_unlock(&log->lock);
    if (!counted)
        task_raise(arena->task);
    return counting.counts;
}

static void write_timeline(Task *task, void *context) {
    (void)task;
    const Counting *counting = context;
    shapes_write_timeline(counting->log->shapes, counting->json);
}

void query_log_write_timeline(QueryLog *log, Json *json) {
    pthread_mutex_lock(&log->lock);
    bool written =
        task_try(json->out->arena->task, write_timeline, &(Counting){.log = log, .json = json});
    pthread_mutex_unlock(&log->lock);
    if (!written)
        task_raise(json->out->arena->task);
}

/* The request is printed anew, because it was recorded with whatever line ends it came with. */
static void take_into_export(Reading *reading, const LogEntry *entry) {
    Task *task = reading->task;
    cJSON *request =
        task_require(task, cJSON_ParseWithLength(entry->request.bytes, entry->request.length));
    char *printed = cJSON_PrintUnformatted(request);
    cJSON_Delete(request);
    task_defer(task, cJSON_free, task_require(task, printed));
    Json json = json_into(reading->out);
    json_raw(&json, NULL, (Text){printed, strlen(printed) - 1});
    task_keep(task, printed);
    cJSON_free(printed);
    json_time(&json, "at", entry->at);
    json_integer(&json, "took_us", (uint64_t)entry->took);
    json_integer(&json, "count", entry->count);
    buffer_add(reading->out, TEXT("}\n"));
    buffer_drain(reading->out);
}

void query_log_export(QueryLog *log, LogLimits limits, Buffer *out) {
    query_log_flush(log, limits);
    uint64_t length = query_log_length(log);
    read_entries(&(Reading){log, out->arena->task, length - MIN(length, limits.retain),
                            take_into_export, limits, .out = out},
                 length);
}
