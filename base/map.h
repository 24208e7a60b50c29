/* A hash map from 64-bit keys to 64-bit values, in an arena. Entries are never removed. */
#pragma once

#include "base/arena.h"

#include <stdint.h>

typedef struct {
    uint64_t key; /* plus one, so that 0 marks a free slot */
    uint64_t value;
} MapSlot;

typedef struct {
    Arena *arena;
    MapSlot *slots;
    size_t count;
    size_t capacity; /* 0 or a power of two */
} Map;

static inline Map map_in(Arena *arena) {
    return (Map){.arena = arena};
}

/* Fibonacci hashing: a number of that many bits, from 1 to 64, which depends on all of the key. */
static inline uint64_t map_scatter(uint64_t key, unsigned bits) {
    return key * 0x9E3779B97F4A7C15 >> (64 - bits);
}

static inline MapSlot *map_probe(const Map *map, uint64_t key) {
    size_t at = map_scatter(key ^ key >> 29, 32) & (map->capacity - 1);
    while (map->slots[at].key && map->slots[at].key != key + 1)
        at = (at + 1) & (map->capacity - 1);
    return &map->slots[at];
}

/* The key's value, or 0 if it has none. Any key but UINT64_MAX will do. */
static inline uint64_t map_get(const Map *map, uint64_t key) {
    return map->count ? map_probe(map, key)->value : 0;
}

/* Where the key's value is kept, 0 at first. Valid until the next call. */
uint64_t *map_at(Map *map, uint64_t key);

/* Its `count` keys, ascending, in its arena. */
uint64_t *map_sorted_keys(const Map *map);
