/* The map: library. */
#include "xquery/functions/arguments.h"

typedef enum { USE_FIRST, USE_LAST, USE_ANY, COMBINE, REJECT } Duplicates;

static Sequence merge(const BuiltinCall *call) {
    static const char *const CHOICES[] = {"use-first", "use-last", "use-any",
                                          "combine",   "reject",   NULL};
    Run *run = call->run;
    Duplicates duplicates =
        (Duplicates)choice_option(call, 1, "duplicates", CHOICES, USE_FIRST, "FOJS0005");
    ItemMap *merged = item_map_new(run);
    for (size_t i = 0; i < call->arguments[0].count; i++) {
        const ItemMap *map = sequence_at(&call->arguments[0], i).map;
        const MapEntry *const *entries = item_map_entries(run, map);
        for (size_t j = 0; j < map->count; j++) {
            bool is_new;
            MapEntry *entry = item_map_open(run, merged, entries[j]->key, &is_new);
            if (!is_new && duplicates == REJECT)
                run_fail(run, "FOJS0003", "two maps have the key %s",
                         item_describe(run, entry->key));
            if (is_new || duplicates == USE_LAST) {
                entry->key = entries[j]->key; /* it may be of another type */
                entry->value = entries[j]->value;
            } else if (duplicates == COMBINE) {
                entry->value = sequence_join(run->arena, entry->value, entries[j]->value);
            }
        }
    }
    return sequence_of(item_of_map(merged));
}

static Sequence size(const BuiltinCall *call) {
    return sequence_of_integer((int64_t)argument(call, 0).map->count);
}

/* map:keys, and map:for-each, which has a function to call. */
static Sequence visit(const BuiltinCall *call) {
    Run *run = call->run;
    const ItemMap *map = argument(call, 0).map;
    const MapEntry *const *entries = item_map_entries(run, map);
    Items all = {0};
    for (size_t i = 0; i < map->count; i++) {
        Sequence key = sequence_of(entries[i]->key);
        Sequence result = call->count > 1 ? call_argument(call, 1, key, &entries[i]->value) : key;
        items_add_all(run->arena, &all, &result);
    }
    return sequence_of_items(&all);
}

static Sequence get(const BuiltinCall *call) {
    const MapEntry *entry = item_map_find(call->run, argument(call, 0).map, argument(call, 1));
    if (call->builtin->detail)
        return sequence_of_boolean(entry);
    return entry ? entry->value : EMPTY_SEQUENCE;
}

static void find_in(Run *run, const Sequence *items, Item key, Sequences *found) {
    for (size_t i = 0; i < items->count; i++) {
        Item item = sequence_at(items, i);
        run_step(run);
        for (size_t j = 0; item.type == ITEM_ARRAY && j < item.array->count; j++)
            find_in(run, &item.array->members[j], key, found);
        if (item.type != ITEM_MAP)
            continue;
        const MapEntry *entry = item_map_find(run, item.map, key);
        if (entry)
            VECTOR_PUSH(run->arena, found, entry->value);
        const MapEntry *const *entries = item_map_entries(run, item.map);
        for (size_t j = 0; j < item.map->count; j++)
            find_in(run, &entries[j]->value, key, found);
    }
}

static Sequence find(const BuiltinCall *call) {
    Sequences found = {0};
    find_in(call->run, &call->arguments[0], argument(call, 1), &found);
    return sequence_of(item_of_array(call->run, found.items, found.count));
}

/* map:put, and map:entry, which has no map to start from. */
static Sequence put(const BuiltinCall *call) {
    const ItemMap *map = call->count > 2 ? argument(call, 0).map : item_map_new(call->run);
    return sequence_of(item_of_map(item_map_put(call->run, map, argument(call, call->count - 2),
                                                &call->arguments[call->count - 1])));
}

static Sequence remove_keys(const BuiltinCall *call) {
    const ItemMap *map = argument(call, 0).map;
    for (size_t i = 0; i < call->arguments[1].count; i++)
        map = item_map_put(call->run, map, sequence_at(&call->arguments[1], i), NULL);
    return sequence_of(item_of_map(map));
}

const Builtin map_functions[] = {
    {"merge", "map(*)*; map(*) -> map(*)", merge, 0, 0},
    {"size", "map(*) -> integer", size, 0, 0},
    {"keys", "map(*) -> anyAtomicType*", visit, 0, 0},
    {"for-each", "map(*), function(anyAtomicType, item()*) as item()* -> item()*", visit,
     BUILTIN_CONSTRUCTS, 0},
    {"contains", "map(*), anyAtomicType -> boolean", get, 0, true},
    {"get", "map(*), anyAtomicType -> item()*", get, 0, false},
    {"find", "item()*, anyAtomicType -> array(*)", find, 0, 0},
    {"put", "map(*), anyAtomicType, item()* -> map(*)", put, 0, 0},
    {"entry", "anyAtomicType, item()* -> map(*)", put, 0, 0},
    {"remove", "map(*), anyAtomicType* -> map(*)", remove_keys, 0, 0},
    {0},
};
