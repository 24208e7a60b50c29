#include "index/refinement.h"

#include "base/map.h"
#include "base/sort.h"

uint32_t refinement_intern(Region *region, Dictionary *classes, Arena *arena, NodeList *key) {
    size_t count =
        key->count > 2 ? 1 + sort_unique_32(arena, key->items + 1, key->count - 1) : key->count;
    key->count = 0;
    return dictionary_intern(region, classes, KEY_OF_ARRAY(key->items, count));
}

/* The classes of keys met lately that have at most one neighbour, as most do. */
enum { RECENT_BITS = 8 };

typedef struct {
    Pair key;
    uint32_t successor; /* of the class; 0 in an empty slot */
} RecentClass;

static uint32_t intern_short(Region *region, Dictionary *classes, Arena *arena, NodeList *key,
                             RecentClass recent[]) {
    Pair both = pair_of(key->items[0], key->count > 1 ? key->items[1] : NO_ENTRY);
    RecentClass *slot = &recent[map_scatter(both, RECENT_BITS)];
    if (!slot->successor || slot->key != both)
        *slot = (RecentClass){both, refinement_intern(region, classes, arena, key) + 1};
    key->count = 0;
    return slot->successor - 1;
}

void refinement_round(Region *region, Dictionary *classes, Arena *arena, uint32_t *members,
                      size_t count, const PairList *edges) {
    ArenaMark mark = arena_mark(arena);
    const uint32_t *before = arena_copy(arena, members, count, sizeof *members);
    RecentClass recent[1 << RECENT_BITS] = {{0}};
    NodeList key = {0};
    for (size_t member = 0, at = 0; member < count; member++) {
        VECTOR_PUSH(arena, &key, before[member]);
        for (; at < edges->count && pair_key(edges->items[at]) == member; at++) {
            uint32_t arc = pair_value(edges->items[at]);
            VECTOR_PUSH(arena, &key, arc_of(before[arc_end(arc)], arc_kind(arc)));
        }
        task_tick(arena->task, key.count);
        members[member] = key.count > 2 ? refinement_intern(region, classes, arena, &key)
                                        : intern_short(region, classes, arena, &key, recent);
    }
    arena_rewind(arena, mark);
}

Refined refinement_read(const Dictionary *classes, uint32_t number) {
    Text key = dictionary_text(classes, number);
    const uint32_t *words = (const uint32_t *)(const void *)key.bytes;
    return (Refined){words[0], {words + 1, key.length / sizeof *words - 1}};
}
