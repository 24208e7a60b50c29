/* Sorting. Integers are sorted by radix, in time linear in their number. */
#pragma once

#include "base/arena.h"

#include <stdint.h>

/* The arena is used for scratch space only. */
void sort_32(Arena *arena, uint32_t *items, size_t count);
void sort_64(Arena *arena, uint64_t *items, size_t count);

/* Sorts and drops repeats; returns how many are left. */
size_t sort_unique_32(Arena *arena, uint32_t *items, size_t count);
size_t sort_unique_64(Arena *arena, uint64_t *items, size_t count);

/* Like qsort, but stable, and it stops when the arena's task must. `items` may be NULL if there are
 * none. O(n log n). */
typedef int SortOrder(const void *a, const void *b);
void sort_items(Arena *arena, void *items, size_t count, size_t size, SortOrder *compare);

/* -1, 0 or 1, as a comparison function returns. */
#define SORT_ORDER(a, b) (((a) > (b)) - ((a) < (b)))
