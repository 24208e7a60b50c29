/* Sorting of integers, in time linear in their number. */
#pragma once

#include "base/arena.h"

#include <stdint.h>

/* The arena is used for scratch space only. */
void sort_32(Arena *arena, uint32_t *items, size_t count);
void sort_64(Arena *arena, uint64_t *items, size_t count);

/* Sorts and drops repeats; returns how many are left. */
size_t sort_unique_32(Arena *arena, uint32_t *items, size_t count);
size_t sort_unique_64(Arena *arena, uint64_t *items, size_t count);

/* qsort, for an array that may be NULL when it is empty. */
void sort_items(void *items, size_t count, size_t size, int (*compare)(const void *, const void *));

/* -1, 0 or 1, as a comparison function returns. */
#define SORT_ORDER(a, b) (((a) > (b)) - ((a) < (b)))
