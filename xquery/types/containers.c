#include "xquery/types/containers.h"

#include "xquery/types/calendar.h"
#include "xquery/types/cast.h"
#include "xquery/types/compare.h"
#include "xquery/types/spelling.h"

#include <math.h>

/* Whether a float or double is exactly that decimal or integer. */
static bool is_exactly(double number, Decimal decimal) {
    Decimal scaled = {0}; /* a binary fraction has as many decimal places as binary ones */
    double whole = ldexp(number, decimal.scale);
    if (whole != trunc(whole) || !(fabs(whole) < 1e38))
        return false;
    scaled.digits = (Wide)whole;
    for (int i = 0; i < decimal.scale; i++)
        if (!decimal_multiply(scaled, (Decimal){5, 0}, &scaled))
            return false;
    return scaled.digits == decimal.digits;
}

/* The standard's op:same-key, which unlike `eq` never rounds and never assumes a time zone. */
static bool is_same_key(Run *run, Item a, Item b) {
    if (type_is_numeric(a.type) && type_is_numeric(b.type) &&
        type_is_floating(a.type) != type_is_floating(b.type))
        return type_is_floating(a.type) ? is_exactly(a.number, item_decimal(b))
                                        : is_exactly(b.number, item_decimal(a));
    if (type_is_date(a.type) && type_is_date(b.type) && a.date->has_zone != b.date->has_zone)
        return false;
    return atomic_same(run, a, b, COLLATION_CODEPOINT);
}

/* The link that leads to the key's entry, or at which it belongs. With `copies`, the entries on
 * the way are replaced by copies, so that the map's older version stays as it is. */
static MapEntry **descend(Run *run, MapEntry **link, Item key, uint64_t hash, bool copies) {
    for (uint64_t bits = hash; *link; bits >>= 1) {
        task_tick(run->task, 1);
        if (copies)
            *link = arena_copy(run->arena, *link, 1, sizeof **link);
        if ((*link)->hash == hash && is_same_key(run, (*link)->key, key))
            break;
        link = &(*link)->branches[bits & 1];
    }
    return link;
}

const MapEntry *item_map_find(Run *run, const ItemMap *map, Item key) {
    MapEntry *root = map->root;
    const MapEntry *entry =
        *descend(run, &root, key, atomic_hash(run, key, COLLATION_CODEPOINT), false);
    return entry && !entry->is_removed ? entry : NULL;
}

Sequence item_map_get(Run *run, const ItemMap *map, const char *key) {
    const MapEntry *entry = item_map_find(run, map, item_of_string(text_of(key)));
    return entry ? entry->value : EMPTY_SEQUENCE;
}

static MapEntry *open_entry(Run *run, ItemMap *map, Item key, bool copies, bool *is_new) {
    uint64_t hash = atomic_hash(run, key, COLLATION_CODEPOINT);
    MapEntry **link = descend(run, &map->root, key, hash, copies);
    *is_new = !*link || (*link)->is_removed;
    if (!*link)
        *link = ARENA_NEW(run->arena, MapEntry);
    MapEntry *entry = *link;
    if (*is_new) {
        *entry = (MapEntry){key,          EMPTY_SEQUENCE, hash,
                            map->ranks++, false,          {entry->branches[0], entry->branches[1]}};
        map->count++;
    }
    return entry;
}

MapEntry *item_map_open(Run *run, ItemMap *map, Item key, bool *is_new) {
    return open_entry(run, map, key, false, is_new);
}

void item_map_set(Run *run, ItemMap *map, Text key, Sequence value) {
    item_map_open(run, map, item_of_string(key), &(bool){false})->value = value;
}

const ItemMap *item_map_put(Run *run, const ItemMap *map, Item key, const Sequence *value) {
    if (!value && !item_map_find(run, map, key))
        return map;
    ItemMap *changed = arena_copy(run->arena, map, 1, sizeof *map);
    MapEntry *entry = open_entry(run, changed, key, true, &(bool){false});
    entry->key = key;
    entry->value = value ? *value : EMPTY_SEQUENCE;
    entry->is_removed = !value;
    changed->count -= !value;
    return changed;
}

static void place_entries(Run *run, const MapEntry *entry, const MapEntry **ranked) {
    for (; entry; entry = entry->branches[0]) {
        run_step(run);
        if (!entry->is_removed)
            ranked[entry->rank] = entry;
        place_entries(run, entry->branches[1], ranked);
    }
}

const MapEntry *const *item_map_entries(Run *run, const ItemMap *map) {
    const MapEntry **ranked = ARENA_ZEROED(run->arena, const MapEntry *, map->ranks);
    place_entries(run, map->root, ranked);
    for (size_t rank = 0, count = 0; rank < map->ranks; rank++)
        if (ranked[rank])
            ranked[count++] = ranked[rank];
    return ranked;
}

Item item_of_array(Run *run, const Sequence *members, size_t count) {
    return (Item){
        .type = ITEM_ARRAY,
        .array = arena_copy(run->arena, &(ItemArray){members, count, NULL}, 1, sizeof(ItemArray))};
}

Item item_array_of_items(Run *run, const Sequence *items) {
    task_require_room(run->task, MIN(items->count, SIZE_MAX / 256) * sizeof(Sequence));
    Sequence *members = ARENA_ARRAY(run->arena, Sequence, items->count);
    for (size_t i = 0; i < items->count; i++)
        members[i] = sequence_of(sequence_at(items, i));
    return item_of_array(run, members, items->count);
}

size_t item_array_offset(Run *run, Item position, size_t last) {
    if (position.is_wide || position.integer < 1 || (uint64_t)position.integer > last)
        run_fail(run, "FOAY0001", "the array has no position %.*s; it must be from 1 to %zu",
                 TEXT_BRIEF(atomic_text(run, position)), last);
    return (size_t)position.integer - 1;
}

void items_add_flattened(Run *run, Items *list, const Sequence *sequence) {
    for (size_t i = 0; i < sequence->count; i++) {
        run_step(run);
        Item item = sequence_at(sequence, i);
        if (item.type != ITEM_ARRAY)
            VECTOR_PUSH(run->arena, list, item);
        for (size_t j = 0; item.type == ITEM_ARRAY && j < item.array->count; j++)
            items_add_flattened(run, list, &item.array->members[j]);
    }
}
