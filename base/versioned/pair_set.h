/* A pair set: a versioned, sorted multiset of (key, value) pairs of 32 bits each (see region.h).
 *
 * It is a B+ tree with counts, so adding, removing, seeking and counting a range all cost
 * O(log n), and a pair takes little more than its eight bytes. Leaves are not merged as they
 * empty; compaction builds every set anew. All zeros is an empty set. */
#pragma once

#include "base/versioned/region.h"

typedef uint64_t Pair;
typedef VECTOR(Pair) PairList;

static inline Pair pair_of(uint32_t key, uint32_t value) {
    return (Pair)key << 32 | value;
}

static inline uint32_t pair_key(Pair pair) {
    return (uint32_t)(pair >> 32);
}

static inline uint32_t pair_value(Pair pair) {
    return (uint32_t)pair;
}

static inline Pair pair_flip(Pair pair) {
    return pair << 32 | pair >> 32;
}

/* The first position in a sorted list whose pair is not below `pair`. */
size_t pair_list_seek(const PairList *list, Pair pair);

typedef struct {
    void *root;
    size_t count;
    uint32_t height; /* levels above the leaves */
} PairSet;

void pair_set_add(Region *region, PairSet *set, Pair pair);

/* Adds the pair unless it is there; true if it was not. */
bool pair_set_include(Region *region, PairSet *set, Pair pair);

/* Sorts `pairs` and adds them all. O(count log n), and O(count + n) when that is less. */
void pair_set_add_all(Region *region, PairSet *set, Pair *pairs, size_t count);

/* Removes one copy of the pair; false if there is none. */
bool pair_set_remove(Region *region, PairSet *set, Pair pair);
void pair_set_clear(Region *region, PairSet *set);

bool pair_set_contains(const PairSet *set, Pair pair);

/* How many pairs lie from `first` to `last`, both included. */
size_t pair_set_count(const PairSet *set, Pair first, Pair last);

/* Those pairs, copied, so that the caller can change the set while it goes through them. */
PairList pair_set_copy(Arena *arena, const PairSet *set, Pair first, Pair last);

/* The least value under `key`; false if there is none. */
bool pair_set_find(const PairSet *set, uint32_t key, uint32_t *value);

/* A place in a set, valid until the set is changed. `at` is NULL past the last pair. */
typedef struct {
    const PairSet *set;
    const Pair *at;
    const Pair *leaf_end;
    size_t end_rank; /* how many pairs lie before `leaf_end` */
} PairCursor;

/* The first pair that is not below `pair`. */
PairCursor pair_set_seek(const PairSet *set, Pair pair);

/* Moves forward to the first pair that is not below `pair`; cheap when that is near. */
void pair_cursor_skip(PairCursor *cursor, Pair pair);
void pair_cursor_next_leaf(PairCursor *cursor);

static inline void pair_cursor_next(PairCursor *cursor) {
    if (++cursor->at == cursor->leaf_end)
        pair_cursor_next_leaf(cursor);
}

static inline bool pair_cursor_has_key(const PairCursor *cursor, uint32_t key) {
    return cursor->at && pair_key(*cursor->at) == key;
}

/* Loops over the pairs from `first` to `last`, both included, as `*cursor.at`. */
#define PAIR_SET_EACH(cursor, set, first, last)                                                    \
    for (PairCursor cursor = pair_set_seek(set, first); (cursor).at && *(cursor).at <= (last);     \
         pair_cursor_next(&(cursor)))

/* Loops over all the pairs. */
#define PAIR_SET_EVERY(cursor, set)                                                                \
    for (PairCursor cursor = pair_set_seek(set, 0); (cursor).at; pair_cursor_next(&(cursor)))

/* Loops over the pairs under one key. */
#define PAIR_SET_EACH_OF(cursor, set, key)                                                         \
    for (PairCursor cursor = pair_set_seek(set, pair_of(key, 0));                                  \
         pair_cursor_has_key(&(cursor), key); pair_cursor_next(&(cursor)))

/* The `first` and `last` arguments for all pairs under a key, and for all pairs. */
#define PAIRS_OF(key) pair_of(key, 0), pair_of(key, UINT32_MAX)
#define ALL_PAIRS 0, UINT64_MAX
