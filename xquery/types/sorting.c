#include "xquery/types/sorting.h"

typedef struct {
    Run *run;
    PositionOrder *compare;
    const void *context;
    size_t wanted;
    size_t *spare;
} Sorter;

static bool is_after(const Sorter *sorter, size_t a, size_t b) {
    task_tick(sorter->run->task, 2);
    return sorter->compare(sorter->run, sorter->context, a, b) > 0;
}

/* A merge sort whose merges stop after `wanted` positions. Returns how many it has sorted. */
static size_t merge_sort(const Sorter *sorter, size_t *positions, size_t count) {
    if (count < 2)
        return count;
    size_t half = count / 2;
    size_t left_end = merge_sort(sorter, positions, half);
    size_t right_end = half + merge_sort(sorter, positions + half, count - half);
    size_t total = MIN(left_end + right_end - half, sorter->wanted);
    if ((left_end == half || left_end == total) &&
        !is_after(sorter, positions[left_end - 1], positions[half]))
        return total;
    for (size_t at = 0, left = 0, right = half; at < total; at++) {
        bool takes_right =
            left == left_end ||
            (right < right_end && is_after(sorter, positions[left], positions[right]));
        sorter->spare[at] = positions[takes_right ? right++ : left++];
    }
    memcpy(positions, sorter->spare, total * sizeof *positions);
    return total;
}

const size_t *sorting_order(Run *run, size_t count, size_t wanted, PositionOrder *compare,
                            const void *context) {
    size_t *positions = ARENA_ARRAY(run->arena, size_t, count);
    for (size_t i = 0; i < count; i++)
        positions[i] = i;
    wanted = MAX(MIN(wanted, count), 1);
    merge_sort(&(Sorter){run, compare, context, wanted, ARENA_ARRAY(run->arena, size_t, wanted)},
               positions, count);
    return positions;
}
