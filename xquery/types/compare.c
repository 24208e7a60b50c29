#include "xquery/types/compare.h"

#include "base/sort.h"
#include "xquery/types/calendar.h"
#include "xquery/types/cast.h"
#include "xquery/types/collation.h"
#include "xquery/types/containers.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"

#include <math.h>

static Order order_of_numbers(Item a, Item b) {
    if (!type_is_floating(a.type) && !type_is_floating(b.type)) {
        if (!a.is_wide && !b.is_wide && a.scale == b.scale)
            return SORT_ORDER(a.integer, b.integer);
        return decimal_compare(item_decimal(a), item_decimal(b));
    }
    double left = item_double(a);
    double right = item_double(b);
    if (a.type != XS_DOUBLE && b.type != XS_DOUBLE) {
        left = (float)left;
        right = (float)right;
    }
    return isunordered(left, right) ? ORDER_UNEQUAL : SORT_ORDER(left, right);
}

Order atomic_order(Run *run, Item a, Item b, Collation collation, bool ordering) {
    if (type_is_numeric(a.type) && type_is_numeric(b.type))
        return order_of_numbers(a, b);
    if (type_is_text(a.type) && type_is_text(b.type)) {
        int order = collation_compare(run, collation, item_text(a), item_text(b));
        return SORT_ORDER(order, 0);
    }
    ItemType type = type_primitive(a.type);
    if (type != type_primitive(b.type))
        return ORDER_INCOMPARABLE;
    if (type == XS_BOOLEAN)
        return SORT_ORDER(a.boolean, b.boolean);
    if (type_is_binary(type)) {
        int order = text_compare(item_text(a), item_text(b));
        return SORT_ORDER(order, 0);
    }
    if (type_is_date(type)) {
        Wide distance = date_instant(a.date) - date_instant(b.date);
        return ordering && type > XS_TIME ? ORDER_INCOMPARABLE : SORT_ORDER(distance, 0);
    }
    if (type == XS_QNAME)
        return ordering                      ? ORDER_INCOMPARABLE
               : qname_equal(a.name, b.name) ? ORDER_EQUAL
                                             : ORDER_UNEQUAL;
    if (ordering && (a.type != b.type || a.type == XS_DURATION))
        return ORDER_INCOMPARABLE;
    return a.duration->months != b.duration->months
               ? SORT_ORDER(a.duration->months, b.duration->months)
               : SORT_ORDER(a.duration->nanos, b.duration->nanos);
}

/* A decimal equals a float if it rounds to it. So numbers are hashed as floats, but for the large
 * whole numbers that serve as identifiers: a float is too coarse to tell those apart. */
static uint64_t hash_of_number(double value) {
    if (isnan(value) || value == 0)
        return 0;
    if (fabs(value) < 0x1p24 || fabs(value) >= 0x1p64)
        value = (float)value;
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

uint64_t atomic_hash(Run *run, Item item, Collation collation) {
    uint64_t bits;
    if (type_is_text(item.type))
        return text_hash(collation_fold(run, collation, item_text(item)));
    if (type_is_numeric(item.type))
        bits = hash_of_number(item_double(item));
    else if (type_is_date(item.type))
        bits = (uint64_t)date_instant(item.date);
    else if (type_is_duration(item.type))
        bits = (uint64_t)item.duration->nanos ^ (uint64_t)item.duration->months;
    else if (item.type == XS_BOOLEAN)
        bits = item.boolean;
    else
        return text_hash(item.type == XS_QNAME ? item.name->local : item_text(item));
    bits = map_scatter(bits ^ bits >> 32, 64);
    return bits ^ bits >> 32;
}

void compare_fail(Run *run, const char *code, Item a, Item b) {
    bool mixes = (type_is_text(a.type) && type_is_numeric(b.type)) ||
                 (type_is_numeric(a.type) && type_is_text(b.type));
    run_fail(run, code, "%s cannot be compared with %s; %s", item_describe(run, a),
             item_describe(run, b),
             mixes ? "convert one with number() or string()"
                   : "cast both to one type that has such a comparison");
}

bool compare_values(Run *run, Item a, Comparison comparison, Item b) {
    Order order = atomic_order(run, a, b, run->collation, comparison > COMPARE_UNEQUAL);
    if (order == ORDER_INCOMPARABLE)
        compare_fail(run, "XPTY0004", a, b);
    return order == ORDER_UNEQUAL ? comparison == COMPARE_UNEQUAL
                                  : comparison_holds(comparison, order, 0);
}

ItemType compare_target(ItemType other) {
    if (type_is_numeric(other))
        return XS_DOUBLE;
    if (type_is_text(other))
        return XS_UNTYPED_ATOMIC;
    return type_is_duration(other) ? other : type_primitive(other);
}

bool compare_general(Run *run, const Sequence *left, Comparison comparison, const Sequence *right,
                     const Binding *scope) {
    for (size_t i = 0; i < left->count && right->count; i++) {
        for (size_t j = 0; j < right->count; j++) {
            Item a = sequence_at(left, i);
            Item b = sequence_at(right, j);
            if (a.type == XS_UNTYPED_ATOMIC && !type_is_text(b.type))
                a = cast(run, a, compare_target(b.type), scope);
            else if (b.type == XS_UNTYPED_ATOMIC && !type_is_text(a.type))
                b = cast(run, b, compare_target(a.type), scope);
            if (compare_values(run, a, comparison, b))
                return true;
            task_tick(run->task, 2);
        }
    }
    return false;
}

static bool items_equal(Run *run, Item a, Item b, Collation collation);

/* The elements and texts among a node's children. */
static Sequence telling_children(Run *run, Item node) {
    Sequence all = node_content(run, node);
    Items kept = {0};
    for (size_t i = 0; i < all.count; i++) {
        NodeKind kind = item_kind(run, sequence_at(&all, i));
        if (kind == NODE_ELEMENT || kind == NODE_TEXT)
            VECTOR_PUSH(run->arena, &kept, sequence_at(&all, i));
    }
    return sequence_of_items(&kept);
}

static bool attributes_equal(Run *run, Item a, Item b, Collation collation) {
    Sequence left = node_attributes(run, a);
    Sequence right = node_attributes(run, b);
    for (size_t i = 0; i < left.count; i++) {
        size_t j = 0;
        while (j < right.count &&
               !items_equal(run, sequence_at(&left, i), sequence_at(&right, j), collation))
            j++;
        if (j == right.count)
            return false;
    }
    return left.count == right.count;
}

static bool nodes_equal(Run *run, Item a, Item b, Collation collation) {
    NodeKind kind = item_kind(run, a);
    QName names[] = {node_qname(run, a), node_qname(run, b)};
    if (kind != item_kind(run, b) || !qname_equal(&names[0], &names[1]))
        return false;
    if (kind > NODE_ELEMENT)
        return !collation_compare(run, collation, node_string(run, a), node_string(run, b));
    Sequence left = telling_children(run, a);
    Sequence right = telling_children(run, b);
    return attributes_equal(run, a, b, collation) && deep_equal(run, &left, &right, collation);
}

static bool maps_equal(Run *run, const ItemMap *a, const ItemMap *b, Collation collation) {
    if (a->count != b->count)
        return false;
    const MapEntry *const *entries = item_map_entries(run, a);
    for (size_t i = 0; i < a->count; i++) {
        const MapEntry *other = item_map_find(run, b, entries[i]->key);
        if (!other || !deep_equal(run, &entries[i]->value, &other->value, collation))
            return false;
    }
    return true;
}

static bool items_equal(Run *run, Item a, Item b, Collation collation) {
    run_step(run);
    if (a.type == ITEM_FUNCTION || b.type == ITEM_FUNCTION)
        run_fail(run, "FOTY0015", "functions cannot be compared");
    if (type_is_atomic(a.type) && type_is_atomic(b.type))
        return atomic_same(run, a, b, collation);
    if (a.type != b.type)
        return false;
    if (a.type != ITEM_ARRAY)
        return a.type == ITEM_NODE ? nodes_equal(run, a, b, collation)
                                   : maps_equal(run, a.map, b.map, collation);
    for (size_t i = 0; i < a.array->count && a.array->count == b.array->count; i++)
        if (!deep_equal(run, &a.array->members[i], &b.array->members[i], collation))
            return false;
    return a.array->count == b.array->count;
}

bool deep_equal(Run *run, const Sequence *left, const Sequence *right, Collation collation) {
    bool equal = left->count == right->count;
    for (size_t i = 0; i < left->count && equal; i++) {
        Scratch scratch = run_begin_scratch(run);
        equal = items_equal(run, sequence_at(left, i), sequence_at(right, i), collation);
        run_end_scratch(run, &scratch);
    }
    return equal;
}
