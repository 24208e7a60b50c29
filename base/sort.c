#include "base/sort.h"

#include "base/task.h"

#include <stdlib.h>
#include <string.h>

/* A radix pass clears and sums 256 counters, which costs more than an insertion sort of fewer
 * items. */
enum { LEAST_FOR_RADIX_SORT = 48, DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };

/* One radix sort serves both widths: `size` is a constant wherever these are inlined. */
#define SPECIALISED static inline __attribute__((always_inline))

SPECIALISED uint64_t get(const void *items, size_t at, size_t size) {
    return size == sizeof(uint32_t) ? ((const uint32_t *)items)[at] : ((const uint64_t *)items)[at];
}

SPECIALISED void put(void *items, size_t at, size_t size, uint64_t value) {
    if (size == sizeof(uint32_t))
        ((uint32_t *)items)[at] = (uint32_t)value;
    else
        ((uint64_t *)items)[at] = value;
}

SPECIALISED void insertion_sort(void *items, size_t count, size_t size) {
    for (size_t i = 1; i < count; i++) {
        uint64_t item = get(items, i, size);
        size_t at = i;
        for (; at > 0 && get(items, at - 1, size) > item; at--)
            put(items, at, size, get(items, at - 1, size));
        put(items, at, size, item);
    }
}

SPECIALISED void distribute(const void *from, void *to, size_t count, size_t size, unsigned shift) {
    size_t starts[DIGITS + 1] = {0};
    for (size_t i = 0; i < count; i++)
        starts[(get(from, i, size) >> shift) % DIGITS + 1]++;
    for (size_t digit = 1; digit < DIGITS; digit++)
        starts[digit] += starts[digit - 1];
    for (size_t i = 0; i < count; i++) {
        uint64_t item = get(from, i, size);
        put(to, starts[(item >> shift) % DIGITS]++, size, item);
    }
}

SPECIALISED void radix_sort(Arena *arena, void *items, size_t count, size_t size) {
    if (count < LEAST_FOR_RADIX_SORT) {
        insertion_sort(items, count, size);
        return;
    }
    uint64_t varying = 0;
    bool sorted = true;
    bool low_half_sorted = true;
    for (size_t i = 1; i < count; i++) {
        uint64_t before = get(items, i - 1, size);
        uint64_t item = get(items, i, size);
        varying |= before ^ item;
        sorted &= before <= item;
        low_half_sorted &= (uint32_t)before <= (uint32_t)item;
    }
    if (sorted)
        return;
    ArenaMark mark = arena_mark(arena);
    void *from = items;
    void *to = arena_allocate(arena, count, size);
    for (unsigned shift = low_half_sorted ? 32 : 0; shift < size * 8; shift += DIGIT_BITS) {
        if ((varying >> shift) % DIGITS == 0)
            continue;
        distribute(from, to, count, size, shift);
        void *spare = from;
        from = to;
        to = spare;
    }
    if (from != items)
        memcpy(items, from, count * size);
    arena_rewind(arena, mark);
    task_tick(arena->task, count);
}

SPECIALISED size_t drop_repeats(void *items, size_t count, size_t size) {
    size_t kept = count > 0;
    for (size_t i = 1; i < count; i++) {
        uint64_t item = get(items, i, size);
        bool differs = item != get(items, kept - 1, size);
        put(items, kept, size, item);
        kept += differs;
    }
    return kept;
}

void sort_32(Arena *arena, uint32_t *items, size_t count) {
    radix_sort(arena, items, count, sizeof *items);
}

void sort_64(Arena *arena, uint64_t *items, size_t count) {
    radix_sort(arena, items, count, sizeof *items);
}

size_t sort_unique_32(Arena *arena, uint32_t *items, size_t count) {
    sort_32(arena, items, count);
    return drop_repeats(items, count, sizeof *items);
}

size_t sort_unique_64(Arena *arena, uint64_t *items, size_t count) {
    sort_64(arena, items, count);
    return drop_repeats(items, count, sizeof *items);
}

typedef struct {
    Task *task;
    size_t size;
    SortOrder *compare;
    char *spare; /* room for half of the items */
} MergeSort;

static void merge_sort(const MergeSort *sort, char *items, size_t count) {
    if (count < 2)
        return;
    size_t size = sort->size;
    char *right = items + count / 2 * size;
    const char *end = items + count * size;
    merge_sort(sort, items, count / 2);
    merge_sort(sort, right, count - count / 2);
    if (sort->compare(right - size, right) <= 0)
        return;
    const char *left = memcpy(sort->spare, items, count / 2 * size);
    for (char *out = items; out < right; out += size) {
        bool takes_right = right < end && sort->compare(right, left) < 0;
        memcpy(out, takes_right ? right : left, size);
        right += takes_right ? size : 0;
        left += takes_right ? 0 : size;
        task_tick(sort->task, 1);
    }
}

void sort_items(Arena *arena, void *items, size_t count, size_t size, SortOrder *compare) {
    if (count < 2)
        return;
    ArenaMark mark = arena_mark(arena);
    MergeSort sort = {arena->task, size, compare, arena_allocate(arena, count / 2, size)};
    merge_sort(&sort, items, count);
    arena_rewind(arena, mark);
}
