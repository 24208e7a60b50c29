/* A set of keys, numbered in the order in which they first came. A key is a fixed number of atomic
 * values, which are the same as for `group by` and distinct-values(). */
#pragma once

#include "xquery/types/run.h"

/* Stands for the empty sequence among atomic values. */
#define NO_VALUE ((Item){.type = ITEM_NODE})

typedef struct {
    size_t width;
    const Collation *collations; /* one for each value of a key */
    size_t count;
    Items values; /* of each key in turn */

    uint64_t *slots; /* open addressing: half of a hash above the key's number plus one, or 0 */
    size_t capacity; /* 0 or a power of two */
    Tick born;
} KeySet;

KeySet key_set_begin(Run *run, size_t width, const Collation *collations);

/* The key's number. A new key is added, and what it points to is kept. It may have NO_VALUEs. */
uint32_t key_set_add(Run *run, KeySet *set, const Item *key);

/* The same for `count` keys that lie end to end, and quicker. `numbers` may be NULL. */
void key_set_add_all(Run *run, KeySet *set, const Item *keys, size_t count, uint32_t *numbers);
