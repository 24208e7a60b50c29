#include "base/map.h"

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
    if (map->count * 2 >= map->capacity)
        grow(map);
    MapSlot *slot = map_probe(map, key);
    map->count += !slot->key;
    slot->key = key + 1;
    return &slot->value;
}
