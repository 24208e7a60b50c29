#include "base/map.h"

#include "base/sort.h"
#include <assert.h>

static void grow(Map *map) {
    Map larger = *map;
    larger.capacity = map->capacity ? map->capacity * 2 : 32;
    larger.slots = ARENA_ZEROED(map->arena, MapSlot, larger.capacity);
    for (size_t i = 0; i < map->capacity; i++)
        if (map->slots[i].key)
            *map_probe(&larger, map->slots[i].key - 1) = map->slots[i];
    *map = larger;
}

uint64_t *map_at(Map *map, uint64_t key) {
    assert(key != UINT64_MAX);
    if (map->count * 2 >= map->capacity)
        grow(map);
    MapSlot *slot = map_probe(map, key);
    map->count += !slot->key;
    slot->key = key + 1;
    return &slot->value;
}

uint64_t *map_sorted_keys(const Map *map) {
    uint64_t *keys = ARENA_ARRAY(map->arena, uint64_t, map->count);
    size_t count = 0;
    for (size_t slot = 0; slot < map->capacity; slot++)
        if (map->slots[slot].key)
            keys[count++] = map->slots[slot].key - 1;
    sort_64(map->arena, keys, count);
    return keys;
}
