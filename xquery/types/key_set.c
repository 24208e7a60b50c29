#include "xquery/types/key_set.h"

#include "xquery/types/compare.h"

KeySet key_set_begin(Run *run, size_t width, const Collation *collations) {
    assert(width > 0);
    return (KeySet){width, collations, .born = ++run->clock};
}

static size_t home_of(uint32_t hash, size_t capacity) {
    return hash & (capacity - 1);
}

/* Makes room for that many keys in all. */
static void grow(Run *run, KeySet *set, size_t count) {
    size_t capacity = 16;
    while (capacity < count * 2)
        capacity *= 2;
    if (capacity > UINT32_MAX)
        run_fail(run, "XPDY0130", "there are more distinct keys than can be numbered");
    uint64_t *slots = ARENA_ZEROED(run->arena, uint64_t, capacity);
    for (size_t i = 0; i < set->capacity; i++) {
        if (!set->slots[i])
            continue;
        size_t at = home_of(pair_key(set->slots[i]), capacity);
        while (slots[at])
            at = (at + 1) & (capacity - 1);
        slots[at] = set->slots[i];
    }
    set->slots = slots;
    set->capacity = capacity;
    VECTOR_RESERVE(run->arena, &set->values, (count - set->count) * set->width);
    run_keep(run, set->born);
}

static inline uint32_t hash_of(Run *run, const KeySet *set, const Item *key) {
    uint64_t hash = 0;
    for (size_t i = 0; i < set->width; i++)
        hash = hash * 31 +
               (key[i].type == NO_VALUE.type ? 0 : atomic_hash(run, key[i], set->collations[i]));
    return (uint32_t)(hash ^ hash >> 32);
}

/* Most keys that are the same are so for a plain reason. */
static inline bool is_identical(const Item *a, const Item *b) {
    if (a->type != b->type)
        return false;
    if (a->type == XS_STRING || a->type == XS_UNTYPED_ATOMIC)
        return text_equal(item_text(*a), item_text(*b));
    return (a->type == XS_INTEGER && !a->is_wide && !b->is_wide && a->integer == b->integer) ||
           (a->type == XS_DOUBLE && a->number == b->number);
}

static inline bool is_same(Run *run, const KeySet *set, size_t number, const Item *key) {
    const Item *held = &set->values.items[number * set->width];
    for (size_t i = 0; i < set->width; i++)
        if (!is_identical(&held[i], &key[i]) &&
            (key[i].type == NO_VALUE.type || held[i].type == NO_VALUE.type
                 ? key[i].type != held[i].type
                 : !atomic_same(run, held[i], key[i], set->collations[i])))
            return false;
    return true;
}

static inline uint32_t add_hashed(Run *run, KeySet *set, const Item *key, uint32_t hash) {
    if (set->count * 2 >= set->capacity)
        grow(run, set, set->count + 1);
    size_t at = home_of(hash, set->capacity);
    for (; set->slots[at]; at = (at + 1) & (set->capacity - 1), task_tick(run->task, 1))
        if (pair_key(set->slots[at]) == hash &&
            is_same(run, set, pair_value(set->slots[at]) - 1, key))
            return pair_value(set->slots[at]) - 1;
    for (size_t i = 0; i < set->width; i++)
        VECTOR_PUSH(run->arena, &set->values, key[i]);
    set->slots[at] = pair_of(hash, (uint32_t)++set->count);
    run_keep(run, set->born);
    return (uint32_t)set->count - 1;
}

uint32_t key_set_add(Run *run, KeySet *set, const Item *key) {
    return add_hashed(run, set, key, hash_of(run, set, key));
}

/* The slots of some keys are fetched into the cache together, before any is looked at. */
void key_set_add_all(Run *run, KeySet *set, const Item *keys, size_t count, uint32_t *numbers) {
    /* Growing step by step costs more than room to spare, but not for a long list of few keys. */
    enum { AT_ONCE = 32, MOST_EXPECTED = 1 << 16 };
    size_t expected = set->count + MIN(count, MOST_EXPECTED);
    if (expected * 2 > set->capacity)
        grow(run, set, expected);
    for (size_t first = 0; first < count; first += AT_ONCE) {
        size_t size = MIN(count - first, AT_ONCE);
        uint32_t hashes[AT_ONCE];
        for (size_t i = 0; i < size; i++) {
            hashes[i] = hash_of(run, set, keys + (first + i) * set->width);
            memory_prefetch(&set->slots[home_of(hashes[i], set->capacity)]);
        }
        for (size_t i = 0; i < size; i++) {
            uint32_t number = add_hashed(run, set, keys + (first + i) * set->width, hashes[i]);
            if (numbers)
                numbers[first + i] = number;
        }
        task_tick(run->task, 2 * size);
    }
}
