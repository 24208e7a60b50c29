#include "miner/shapes.h"

#include "base/memory.h"
#include "base/sort.h"

#include <math.h>
#include <stdlib.h>

/* A median of 32 times is steady and still follows a tuning. The console's chart shows ten
 * minutes. */
enum { BUCKETS = 1 << 10, TIMES_KEPT = 32, TIMELINE_SECONDS = 600 };

/* Shapes that have left the window are kept for the next round only up to these limits. */
enum { MOST_SPARE_SHAPES = 20000 };
/* Bounds the window's memory when every query is long and has a shape of its own. */
#define MOST_BYTES (64 * MIB)

typedef struct Shape {
    struct Shape *next;
    uint64_t hash;
    uint64_t in_window;
    uint64_t since_round;
    uint64_t total;
    Micros total_time;
    uint32_t latest[TIMES_KEPT];
    ShapeCount about;
    char bytes[];
} Shape;

typedef struct {
    int64_t second;
    uint64_t queries;
    double log_time; /* summed */
} Moment;

struct Shapes {
    Shape *buckets[BUCKETS];
    size_t count;
    size_t bytes;
    Shape **window; /* a ring */
    size_t first;
    size_t length;
    size_t capacity;
    uint64_t since_round;
    Moment timeline[TIMELINE_SECONDS];
    size_t moments;
};

Shapes *shapes_create(void) {
    return calloc(1, sizeof(Shapes));
}

static void remove_shape(Shapes *shapes, Shape *shape) {
    Shape **link = &shapes->buckets[shape->hash % BUCKETS];
    while (*link != shape)
        link = &(*link)->next;
    *link = shape->next;
    shapes->count--;
    shapes->bytes -= shape->about.text.length + shape->about.request.length;
    free(shape);
}

void shapes_destroy(Shapes *shapes) {
    if (!shapes)
        return;
    for (size_t i = 0; i < BUCKETS; i++)
        while (shapes->buckets[i])
            remove_shape(shapes, shapes->buckets[i]);
    free(shapes->window);
    free(shapes);
}

static Shape *intern(Shapes *shapes, const LogEntry *entry) {
    uint64_t hash = text_hash(entry->shape) + entry->language;
    Shape **bucket = &shapes->buckets[hash % BUCKETS];
    for (Shape *shape = *bucket; shape; shape = shape->next)
        if (shape->hash == hash && text_equal(shape->about.text, entry->shape))
            return shape;
    Shape *shape = calloc(1, sizeof *shape + entry->shape.length + entry->request.length);
    if (!shape)
        return NULL;
    shape->next = *bucket;
    shape->hash = hash;
    shape->about.language = entry->language;
    shape->about.text =
        (Text){memcpy(shape->bytes, entry->shape.bytes, entry->shape.length), entry->shape.length};
    shape->about.request = (Text){
        memcpy(shape->bytes + entry->shape.length, entry->request.bytes, entry->request.length),
        entry->request.length};
    shapes->count++;
    shapes->bytes += entry->shape.length + entry->request.length;
    return *bucket = shape;
}

static void narrow_window(Shapes *shapes, size_t window) {
    while (shapes->length > window || (shapes->length && shapes->bytes > MOST_BYTES)) {
        // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): `length` places are filled
        Shape *oldest = shapes->window[shapes->first];
        shapes->first = (shapes->first + 1) % shapes->capacity;
        shapes->length--;
        bool crowded =
            shapes->count > shapes->length + MOST_SPARE_SHAPES || shapes->bytes > MOST_BYTES / 2;
        if (!--oldest->in_window && (!oldest->since_round || crowded))
            remove_shape(shapes, oldest);
    }
}

static bool make_room(Shapes *shapes) {
    if (shapes->length < shapes->capacity)
        return true;
    size_t capacity = 2 * shapes->capacity + 64;
    Shape **window = malloc(capacity * sizeof(Shape *));
    if (!window)
        return false;
    for (size_t i = 0; i < shapes->length; i++)
        window[i] = shapes->window[(shapes->first + i) % shapes->length];
    free(shapes->window);
    shapes->window = window;
    shapes->capacity = capacity;
    shapes->first = 0;
    return true;
}

static void add_to_timeline(Shapes *shapes, const LogEntry *entry) {
    int64_t second = entry->at / SECOND;
    if (!shapes->moments ||
        second > shapes->timeline[(shapes->moments - 1) % TIMELINE_SECONDS].second)
        shapes->timeline[shapes->moments++ % TIMELINE_SECONDS] = (Moment){second, 0, 0};
    Moment *moment = &shapes->timeline[(shapes->moments - 1) % TIMELINE_SECONDS];
    moment->queries++;
    moment->log_time += log((double)MAX(entry->took, 1));
}

void shapes_add(Shapes *shapes, const LogEntry *entry, size_t window) {
    Shape *shape = make_room(shapes) ? intern(shapes, entry) : NULL;
    if (!shape)
        return;
    shapes->window[(shapes->first + shapes->length++) % shapes->capacity] = shape;
    shapes->since_round++;
    shape->in_window++;
    shape->since_round++;
    shape->total++;
    shape->total_time += entry->took;
    shape->about.slowest = MAX(shape->about.slowest, entry->took);
    if (entry->planned)
        shape->latest[shape->about.timed++ % TIMES_KEPT] = (uint32_t)MIN(entry->took, INT32_MAX);
    add_to_timeline(shapes, entry);
    narrow_window(shapes, window);
}

static int commonest_first(const void *a, const void *b) {
    const ShapeCount *left = a;
    const ShapeCount *right = b;
    return left->count != right->count ? SORT_ORDER(right->count, left->count)
                                       : text_compare(left->text, right->text);
}

static ShapeCount count_shape(const Shape *shape, Arena *arena, uint64_t count) {
    ShapeCount about = shape->about;
    uint32_t latest[TIMES_KEPT];
    size_t timed = MIN(about.timed, TIMES_KEPT);
    sort_32(arena, memcpy(latest, shape->latest, sizeof latest), timed);
    about.count = count;
    about.mean = shape->total_time / (Micros)shape->total;
    about.median = timed ? latest[timed / 2] : about.mean;
    about.text = text_copy(arena, about.text);
    about.request = text_copy(arena, about.request);
    return about;
}

ShapeCounts shapes_count(Shapes *shapes, Arena *arena, size_t window) {
    narrow_window(shapes, window);
    ShapeCounts counts = {0};
    for (size_t i = 0; i < BUCKETS; i++) {
        for (const Shape *shape = shapes->buckets[i]; shape; shape = shape->next) {
            uint64_t count = shapes->since_round > window ? shape->since_round : shape->in_window;
            if (count)
                VECTOR_PUSH(arena, &counts, count_shape(shape, arena, count));
        }
    }
    sort_items(arena, counts.items, counts.count, sizeof(ShapeCount), commonest_first);
    return counts;
}

void shapes_end_round(Shapes *shapes) {
    shapes->since_round = 0;
    for (size_t i = 0; i < BUCKETS; i++) {
        for (Shape *shape = shapes->buckets[i], *next; shape; shape = next) {
            next = shape->next;
            shape->since_round = 0;
            if (!shape->in_window)
                remove_shape(shapes, shape);
        }
    }
}

void shapes_write_timeline(const Shapes *shapes, Json *json) {
    json_open_array(json, "timeline");
    for (size_t i = shapes->moments - MIN(shapes->moments, TIMELINE_SECONDS); i < shapes->moments;
         i++) {
        const Moment *moment = &shapes->timeline[i % TIMELINE_SECONDS];
        json_open_object(json, NULL);
        json_time(json, "at", moment->second * SECOND);
        json_integer(json, "queries", moment->queries);
        json_integer(json, "typical_us",
                     (uint64_t)lround(exp(moment->log_time / (double)moment->queries)));
        json_close_object(json);
    }
    json_close_array(json);
}
