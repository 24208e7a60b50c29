#include "xquery/types/atomize.h"

#include "base/number.h"
#include "xquery/types/cast.h"
#include "xquery/types/containers.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"

Item atomize_json_number(Text spelled) {
    bool negative = spelled.length && spelled.bytes[0] == '-';
    int64_t value = 0;
    for (size_t i = negative; i < spelled.length; i++) {
        int digit = spelled.bytes[i] - '0';
        if (!text_is_digit(spelled.bytes[i]) || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, negative ? -digit : digit, &value))
            return item_of_double(number_parse(spelled));
    }
    return item_of_integer(value);
}

static Sequence atomize_node(Run *run, Item node) {
    JsonType type = node_json_type(run, node);
    if (type == JSON_NONE || type == JSON_STRING)
        return sequence_of(
            item_of_text(item_kind(run, node) >= NODE_COMMENT ? XS_STRING : XS_UNTYPED_ATOMIC,
                         node_string(run, node)));
    if (type == JSON_NUMBER)
        return sequence_of(atomize_json_number(text_reader_value(run->executor->text, node.id)));
    if (type == JSON_ARRAY)
        return atomize(run, node_children(run, node));
    if (type == JSON_OBJECT)
        run_fail(run, "FOTY0012",
                 "the JSON object %.*s has no value of its own; name one of its members, or use "
                 "trodden:json()",
                 TEXT_BRIEF(node_qname(run, node).local));
    return type == JSON_NULL ? EMPTY_SEQUENCE : sequence_of_boolean(type == JSON_TRUE);
}

Sequence atomize_item(Run *run, Item item) {
    run_step(run);
    if (item.type == ITEM_NODE)
        return atomize_node(run, item);
    if (type_is_atomic(item.type))
        return sequence_of(item);
    if (item.type != ITEM_ARRAY)
        run_fail(run, "FOTY0013", "a %s has no atomic value; %s", type_name(item.type),
                 item.type == ITEM_MAP ? "look a key up, as in $map?key" : "call it");
    Items flat = {0};
    Sequence array = sequence_of(item);
    items_add_flattened(run, &flat, &array);
    return atomize(run, sequence_of_items(&flat));
}

Sequence atomize_all(Run *run, Sequence sequence) {
    size_t atomic = sequence.form == SEQUENCE_RANGE ? sequence.count : 0;
    while (atomic < sequence.count && type_is_atomic(sequence_at(&sequence, atomic).type))
        atomic++;
    task_tick(run->task, sequence.form == SEQUENCE_RANGE ? 1 : atomic / 4);
    if (atomic == sequence.count)
        return sequence;
    Items values = {0};
    VECTOR_RESERVE(run->arena, &values, sequence.count);
    for (size_t i = 0; i < sequence.count; i++) {
        Sequence value = atomize_item(run, sequence_at(&sequence, i));
        items_add_all(run->arena, &values, &value);
    }
    return sequence_of_items(&values);
}

bool atomize_optional(Run *run, Sequence sequence, const char *what, Item *value) {
    sequence = atomize(run, sequence);
    if (sequence.count > 1)
        run_fail(run, "XPTY0004",
                 "%s takes one value, but got %s; choose one, as with [1], or go through them with "
                 "\"for\"",
                 what, sequence_describe(run, &sequence));
    if (sequence.count)
        *value = sequence_at(&sequence, 0);
    return sequence.count > 0;
}

Text item_string(Run *run, Item item) {
    if (type_is_callable(item.type))
        run_fail(run, "FOTY0014", "a %s has no string value; see serialize()",
                 type_name(item.type));
    return item.type == ITEM_NODE ? node_string(run, item) : atomic_text(run, item);
}

void sequence_write_joined(Run *run, Sequence sequence, Text separator, Buffer *out) {
    sequence = atomize(run, sequence);
    for (size_t i = 0; i < sequence.count; i++) {
        size_t before = out->length;
        if (i)
            buffer_add(out, separator);
        atomic_write(sequence_at(&sequence, i), out);
        task_tick(run->task, 2 + (out->length - before) / 64);
    }
}

bool sequence_truth(Run *run, const Sequence *sequence) {
    if (!sequence->count)
        return false;
    Item first = sequence_at(sequence, 0);
    if (first.type == ITEM_NODE)
        return true;
    if (sequence->count == 1 && first.type == XS_BOOLEAN)
        return first.boolean;
    if (sequence->count == 1 && type_is_text(first.type))
        return item_text(first).length > 0;
    if (sequence->count == 1 && type_is_numeric(first.type))
        return item_double(first) != 0 && !item_is_nan(first);
    run_fail(run, "FORG0006",
             "%s is neither true nor false; use exists(), or compare it with something",
             sequence_describe(run, sequence));
}
