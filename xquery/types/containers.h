/* Maps and arrays. Neither changes once it is an item: a change makes a new one. */
#pragma once

#include "xquery/types/run.h"

/* A node of a digital search tree: at depth n, bit n of a key's hash chooses the branch. */
typedef struct MapEntry {
    Item key;
    Sequence value;
    uint64_t hash;
    size_t rank; /* in the order of first appearance */
    bool is_removed;
    struct MapEntry *branches[2];
} MapEntry;

struct ItemMap {
    MapEntry *root;
    size_t count;
    size_t ranks; /* that were given out */
};

static inline ItemMap *item_map_new(Run *run) {
    return ARENA_NEW(run->arena, ItemMap);
}

static inline Item item_of_map(const ItemMap *map) {
    return (Item){.type = ITEM_MAP, .map = map};
}

/* NULL if it lacks the key. O(log n), as are the changes. */
const MapEntry *item_map_find(Run *run, const ItemMap *map, Item key);

/* The value under a string; empty if there is none. */
Sequence item_map_get(Run *run, const ItemMap *map, const char *key);

/* For a map that is being built from nothing. Returns the key's entry, whose value is empty if it
 * is new, for the caller to fill. */
MapEntry *item_map_open(Run *run, ItemMap *map, Item key, bool *is_new);
void item_map_set(Run *run, ItemMap *map, Text key, Sequence value);

/* A NULL `value` removes the key. */
const ItemMap *item_map_put(Run *run, const ItemMap *map, Item key, const Sequence *value);

/* Its `count` entries, in order. */
const MapEntry *const *item_map_entries(Run *run, const ItemMap *map);

struct ItemArray {
    const Sequence *members;
    size_t count;
    Spare *spare; /* may be NULL */
};

typedef VECTOR(Sequence) Sequences;

/* The members are not copied. */
Item item_of_array(Run *run, const Sequence *members, size_t count);

/* An array with a member for each item. */
Item item_array_of_items(Run *run, const Sequence *items);

/* The offset of a position, which counts from 1. Fails unless it is at most `last`. */
size_t item_array_offset(Run *run, Item position, size_t last);

/* Adds the items, with each array replaced by its members at any depth. */
void items_add_flattened(Run *run, Items *list, const Sequence *sequence);
