#include "scatter/xquery/wire.h"

#include "scatter/messages.h"
#include "xquery/types/cast.h"
#include "xquery/types/containers.h"
#include "xquery/types/decimal.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"
#include "xquery/types/tree.h"

__extension__ typedef unsigned __int128 UnsignedWide;

static void write_name(QName name, Buffer *out) {
    encode_text(out, name.uri);
    encode_text(out, name.prefix);
    encode_text(out, name.local);
}

static QName read_name(Decoder *in) {
    QName name = {.uri = decode_text(in)};
    name.prefix = decode_text(in);
    name.local = decode_text(in);
    return name;
}

/* The sign is the lowest bit of the first number, so that small values take few bytes. */
static void write_decimal(Decimal value, Buffer *out) {
    UnsignedWide magnitude =
        value.digits < 0 ? -(UnsignedWide)value.digits : (UnsignedWide)value.digits;
    encode_number(out, (uint64_t)value.scale << 1 | (value.digits < 0));
    encode_number(out, (uint64_t)magnitude);
    encode_number(out, (uint64_t)(magnitude >> 64));
}

static Decimal read_decimal(Decoder *in) {
    uint32_t scale_and_sign = decode_below(in, 2 * (uint64_t)(DECIMAL_DIGITS + 1));
    UnsignedWide magnitude = decode_number(in);
    magnitude |= (UnsignedWide)(decode_number(in) & INT64_MAX) << 64;
    return (Decimal){scale_and_sign & 1 ? -(Wide)magnitude : (Wide)magnitude,
                     (int)(scale_and_sign >> 1)};
}

static void write_node(Run *run, Item node, Buffer *out) {
    run_step(run);
    NodeKind kind = item_kind(run, node);
    if (kind <= NODE_ELEMENT && node_json_type(run, node) != JSON_NONE)
        messages_fail_as_not_local(run->task);
    encode_number(out, kind);
    write_name(node_qname(run, node), out);
    if (kind > NODE_ELEMENT) {
        encode_text(out, node_string(run, node));
        return;
    }
    encode_number(out, node.tree && node.tree->stands_apart);
    encode_number(out, node.tree && node.tree->is_any_type);
    for (const Binding *binding = node_bindings(run, node); binding; binding = binding->next) {
        encode_number(out, true);
        encode_text(out, binding->prefix);
        encode_text(out, binding->uri);
    }
    encode_number(out, false);
    const Sequence lists[] = {node_attributes(run, node), node_content(run, node)};
    for (const Sequence *list = lists; list < lists + COUNT_OF(lists); list++) {
        encode_number(out, list->count);
        for (size_t i = 0; i < list->count; i++)
            write_node(run, sequence_at(list, i), out);
    }
}

static Tree *read_node(Run *run, Decoder *in) {
    run_step(run);
    NodeKind kind = decode_below(in, NODE_KINDS);
    QName name = read_name(in);
    Tree *tree = tree_new(run, kind, name, kind > NODE_ELEMENT ? decode_text(in) : TEXT(""));
    if (kind > NODE_ELEMENT)
        return tree;
    tree->stands_apart = decode_number(in);
    tree->is_any_type = decode_number(in);
    for (const Binding **end = &tree->bindings; decode_number(in);) {
        Binding *binding = ARENA_NEW(run->arena, Binding);
        binding->prefix = decode_text(in);
        binding->uri = decode_text(in);
        *end = binding;
        end = &binding->next;
    }
    for (uint64_t left = decode_number(in); left; left--) {
        const Tree *attribute = read_node(run, in);
        tree_add_attribute(run, tree, attribute->name, attribute->value);
    }
    for (uint64_t left = decode_number(in); left; left--)
        tree_add_node(run, tree, item_of_tree(read_node(run, in)));
    return tree;
}

static bool can_be_sent(const Run *run, Item node, Use use) {
    if (use == USE_COPIED)
        return run->preserves_namespaces && run->inherits_namespaces;
    return use == USE_OUTPUT && node.tree && !node.tree->parent;
}

static void write_container(Run *run, Item item, Use use, Buffer *out) {
    run_step(run);
    if (item.type == ITEM_ARRAY) {
        encode_number(out, item.array->count);
        for (size_t i = 0; i < item.array->count; i++)
            wire_write_sequence(run, &item.array->members[i], use, out);
        return;
    }
    const MapEntry *const *entries = item_map_entries(run, item.map);
    encode_number(out, item.map->count);
    for (size_t i = 0; i < item.map->count; i++) {
        wire_write(run, entries[i]->key, use, out);
        wire_write_sequence(run, &entries[i]->value, use, out);
    }
}

static Item read_container(Run *run, ItemType type, Decoder *in) {
    run_step(run);
    size_t count = decode_below(in, in->rest.length);
    if (type == ITEM_ARRAY) {
        Sequence *members = ARENA_ARRAY(run->arena, Sequence, count);
        for (size_t i = 0; i < count; i++)
            members[i] = wire_read_sequence(run, in);
        return item_of_array(run, members, count);
    }
    ItemMap *map = item_map_new(run);
    for (size_t i = 0; i < count; i++) {
        Item key = wire_read(run, in);
        if (!type_is_atomic(key.type))
            decode_fail(in);
        Sequence value = wire_read_sequence(run, in);
        item_map_open(run, map, key, &(bool){0})->value = value;
    }
    return item_of_map(map);
}

void wire_write_any(Run *run, Item item, Use use, Buffer *out) {
    if (item.type == ITEM_FUNCTION || (item.type == ITEM_NODE && !can_be_sent(run, item, use)))
        messages_fail_as_not_local(run->task);
    encode_number(out, item.type);
    if (item.type == ITEM_NODE)
        write_node(run, item, out);
    else if (!type_is_atomic(item.type))
        write_container(run, item, use, out);
    else if (type_is_binary(item.type))
        encode_text(out, item_text(item));
    else if (type_is_floating(item.type))
        encode_double(out, item.number);
    else if (type_is_numeric(item.type))
        write_decimal(item_decimal(item), out);
    else if (item.type == XS_QNAME)
        write_name(*item.name, out);
    else
        encode_text(out, atomic_text(run, item));
}

Item wire_read_any(Run *run, ItemType type, Decoder *in) {
    if (type == ITEM_FUNCTION)
        decode_fail(in);
    if (type == ITEM_NODE)
        return item_of_tree(read_node(run, in));
    if (!type_is_atomic(type))
        return read_container(run, type, in);
    if (type_is_binary(type))
        return item_of_text(type, decode_text(in));
    if (type_is_floating(type))
        return (Item){.type = (uint8_t)type, .number = decode_double(in)};
    if (type_is_numeric(type))
        return item_of_decimal(run->arena, type, read_decimal(in));
    if (type == XS_QNAME)
        return item_of_name(run->arena, read_name(in));
    return cast(run, item_of_string(decode_text(in)), type, NULL);
}

void wire_write_sequence(Run *run, const Sequence *items, Use use, Buffer *out) {
    encode_number(out, items->count);
    for (size_t i = 0; i < items->count; i++, task_tick(run->task, 2))
        wire_write(run, sequence_at(items, i), use, out);
}

Sequence wire_read_sequence(Run *run, Decoder *in) {
    size_t count = decode_below(in, in->rest.length);
    if (count == 1)
        return sequence_of(wire_read(run, in));
    Items items = {ARENA_ARRAY(run->arena, Item, count), count, count};
    for (size_t i = 0; i < count; i++)
        items.items[i] = wire_read(run, in);
    return sequence_of_items(&items);
}
