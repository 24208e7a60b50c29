#include "xquery/run/value_table.h"

#include "xquery/types/cast.h"
#include "xquery/types/compare.h"
#include "xquery/types/sorting.h"

#include <stdlib.h>

/* The values as one type of probe sees them. */
typedef struct {
    ItemType target;    /* that untyped values were cast to */
    const Item *values; /* NULL if one could not be */
    uint32_t *heads;    /* of the hash chains; an entry counts from 1 */
    uint32_t *next;
    unsigned hash_bits;
    const size_t *order;
    size_t ordered; /* the NaNs come after these */
} View;

struct ValueTable {
    Items values;
    Positions positions;
    bool has_repeats; /* of a position */
    bool has_typed;
    bool has_doubles;
    bool has_long_decimals; /* that a double would round */
    View views[2];          /* as they are, and cast */
    Tick born;
};

ValueTable *value_table_create(Run *run, Tick born) {
    ValueTable *table = ARENA_NEW(run->arena, ValueTable);
    table->born = born;
    return table;
}

/* Values of one family can all be compared with each other. */
static ItemType family_of(ItemType type) {
    return type_is_text(type) ? XS_STRING : compare_target(type);
}

bool value_table_add(Run *run, ValueTable *table, const Sequence *values, uint32_t position) {
    table->has_repeats |= values->count > 1;
    for (size_t i = 0; i < values->count; i++) {
        Item value = sequence_at(values, i);
        run_step(run);
        table->has_typed |= value.type != XS_UNTYPED_ATOMIC;
        table->has_doubles |= value.type == XS_DOUBLE;
        table->has_long_decimals |= type_is_numeric(value.type) && value.type != XS_DOUBLE &&
                                    (value.is_wide || value.scale || value.integer > 1LL << 53 ||
                                     value.integer < -(1LL << 53));
        if (value.type == XS_FLOAT || (table->has_doubles && table->has_long_decimals) ||
            table->values.count + 1 >= UINT32_MAX ||
            (table->values.count &&
             family_of(value.type) != family_of(table->values.items[0].type)))
            return false;
        VECTOR_PUSH(run->arena, &table->values, value);
        VECTOR_PUSH(run->arena, &table->positions, position);
    }
    table->views[0].values = table->values.items;
    return true;
}

bool value_table_is_single(const ValueTable *table) {
    return !table->has_repeats;
}

/* Only the first type that is asked for gets a view. NULL if there is none. */
static View *cast_view(Run *run, ValueTable *table, ItemType target) {
    View *view = &table->views[1];
    if (view->target == ITEM_NODE) {
        Item *values = ARENA_ARRAY(run->arena, Item, table->values.count);
        *view = (View){target, values, .heads = NULL};
        for (size_t i = 0; i < table->values.count && view->values; i++, run_step(run))
            if (cast_try(run, table->values.items[i], target, NULL, &values[i]))
                view->values = NULL;
        run_keep(run, table->born);
    }
    return view->target == target && view->values ? view : NULL;
}

static uint32_t *chain_of(Run *run, const View *view, Item value) {
    return &view->heads[map_scatter(atomic_hash(run, value, run->collation), view->hash_bits)];
}

static void find_equal(Run *run, const ValueTable *table, View *view, Item value, Probe *probe) {
    if (!view->heads) {
        view->hash_bits = (unsigned)(64 - __builtin_clzll(table->values.count));
        view->heads = ARENA_ZEROED(run->arena, uint32_t, (size_t)1 << view->hash_bits);
        view->next = ARENA_ARRAY(run->arena, uint32_t, table->values.count);
        for (uint32_t entry = (uint32_t)table->values.count; entry; entry--, run_step(run)) {
            uint32_t *head = chain_of(run, view, view->values[entry - 1]);
            view->next[entry - 1] = *head;
            *head = entry;
        }
        run_keep(run, table->born);
    }
    for (uint32_t entry = *chain_of(run, view, value); entry; entry = view->next[entry - 1]) {
        task_tick(run->task, 2);
        if (!atomic_equal(run, view->values[entry - 1], value, run->collation))
            continue;
        probe->count++;
        if (probe->stops_at_first)
            return;
        if (probe->lists)
            VECTOR_PUSH(run->arena, &probe->positions, table->positions.items[entry - 1]);
    }
}

static int by_value(Run *run, const void *context, size_t a, size_t b) {
    const Item *values = context;
    if (item_is_nan(values[a]) || item_is_nan(values[b]))
        return item_is_nan(values[a]) - item_is_nan(values[b]);
    return (int)atomic_order(run, values[a], values[b], run->collation, true);
}

static void find_ordered(Run *run, const ValueTable *table, View *view, Item value, Probe *probe) {
    if (!view->order) {
        size_t count = table->values.count;
        view->order = sorting_order(run, count, count, by_value, view->values);
        for (view->ordered = count;
             view->ordered && item_is_nan(view->values[view->order[view->ordered - 1]]);)
            view->ordered--;
        run_keep(run, table->born);
    }
    bool wants_low = comparison_holds(probe->comparison, 0, 1);
    size_t low = 0;
    for (size_t high = view->ordered; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (compare_values(run, view->values[view->order[middle]], probe->comparison, value) ==
            wants_low)
            low = middle + 1;
        else
            high = middle;
    }
    size_t first = wants_low ? 0 : low;
    size_t end = wants_low ? low : view->ordered;
    probe->count += end - first;
    for (size_t i = first; probe->lists && i < end; i++)
        VECTOR_PUSH(run->arena, &probe->positions, table->positions.items[view->order[i]]);
    task_tick(run->task, probe->lists ? end - first : 1);
}

bool value_table_find(Run *run, ValueTable *table, Item value, Probe *probe) {
    if (!table->values.count)
        return true;
    View *view = &table->views[0];
    ItemType family = family_of(table->values.items[0].type);
    if (probe->is_general && !table->has_typed && !type_is_text(value.type))
        view = cast_view(run, table, compare_target(value.type));
    else if (probe->is_general && value.type == XS_UNTYPED_ATOMIC && family != XS_STRING &&
             cast_try(run, value, family, NULL, &value))
        return false;
    bool orders = probe->comparison != COMPARE_EQUAL;
    if (!view || value.type == XS_FLOAT ||
        atomic_order(run, view->values[0], value, run->collation, orders) == ORDER_INCOMPARABLE ||
        (table->has_doubles && value.type != XS_DOUBLE && orders && (value.scale || value.is_wide)))
        return false;
    if (!item_is_nan(value))
        (orders ? find_ordered : find_equal)(run, table, view, value, probe);
    return true;
}
