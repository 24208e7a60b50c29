#include "index/refinement.h"

#include "base/sort.h"

uint32_t refinement_intern(Region *region, Dictionary *classes, Arena *arena, NodeList *key) {
    size_t count =
        key->count > 2 ? 1 + sort_unique_32(arena, key->items + 1, key->count - 1) : key->count;
    key->count = 0;
    return dictionary_intern(region, classes, KEY_OF_ARRAY(key->items, count));
}

void refinement_round(Region *region, Dictionary *classes, Arena *arena, uint32_t *members,
                      size_t count, const PairList *edges) {
    ArenaMark mark = arena_mark(arena);
    const uint32_t *before = arena_copy(arena, members, count, sizeof *members);
    NodeList key = {0};
    for (size_t member = 0, at = 0; member < count; member++) {
        VECTOR_PUSH(arena, &key, before[member]);
        for (; at < edges->count && pair_key(edges->items[at]) == member; at++) {
            uint32_t arc = pair_value(edges->items[at]);
            VECTOR_PUSH(arena, &key, arc_of(before[arc_end(arc)], arc_kind(arc)));
        }
        task_tick(arena->task, key.count);
        members[member] = refinement_intern(region, classes, arena, &key);
    }
    arena_rewind(arena, mark);
}

Refined refinement_read(const Dictionary *classes, uint32_t number) {
    Text key = dictionary_text(classes, number);
    const uint32_t *words = (const uint32_t *)(const void *)key.bytes;
    return (Refined){words[0], {words + 1, key.length / sizeof *words - 1}};
}
