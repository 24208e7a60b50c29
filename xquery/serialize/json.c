#include "xquery/serialize/json.h"

#include "base/json.h"
#include "format/markup.h"
#include "xquery/serialize/xml.h"
#include "xquery/types/containers.h"
#include "xquery/types/decimal.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"

#include <math.h>

typedef struct {
    Run *run;
    const Serialization *settings;
    bool is_strict; /* it is the standard's method */
    Buffer *out;
} Writer;

static void write_strict_character(const Writer *writer, int32_t character) {
    static const char SPECIAL[] = "\b\f\n\r\t\"\\/";
    const Text *mapped =
        (const Text *)(uintptr_t)map_get(&writer->settings->characters, (uint64_t)character);
    const char *special = character > 0 && character < 0x80 ? strchr(SPECIAL, character) : NULL;
    if (mapped)
        buffer_add(writer->out, *mapped);
    else if (special)
        buffer_format(writer->out, "\\%c", "bfnrt\"\\/"[special - SPECIAL]);
    else if (character >= ' ' && (character < 0x7F || character > 0x9F) &&
             character <= writer->settings->last_character)
        buffer_add_character(writer->out, character);
    else if (character > 0xFFFF)
        buffer_format(writer->out, "\\u%04X\\u%04X", 0xD7C0U + ((unsigned)character >> 10),
                      0xDC00U + ((unsigned)character & 0x3FF));
    else
        buffer_format(writer->out, "\\u%04X", (unsigned)character);
}

static void write_string(const Writer *writer, Text text) {
    task_tick(writer->run->task, text.length / 4);
    buffer_add_byte(writer->out, '"');
    if (!writer->is_strict)
        json_escape(writer->out, text);
    while (writer->is_strict && text.length)
        write_strict_character(writer, text_next_character(&text));
    buffer_add_byte(writer->out, '"');
}

static void escape_into(void *out, Text bytes) {
    json_escape(out, bytes);
    buffer_drain(out);
}

static void write_node(const Writer *writer, Item node) {
    Run *run = writer->run;
    Serialization settings = serialization_default();
    Buffer markup = run_buffer(run);
    if (node_json_type(run, node) != JSON_NONE) {
        markup_write_json(run->graph, run->executor->text, node.id, writer->out);
    } else if (writer->is_strict ? writer->settings->node_method == METHOD_TEXT
                                 : item_kind(run, node) > NODE_ELEMENT) {
        write_string(writer, node_string(run, node));
    } else if (writer->is_strict) {
        if (item_kind(run, node) == NODE_ATTRIBUTE || item_kind(run, node) == NODE_NAMESPACE)
            run_fail(
                run, "SENR0001",
                "an attribute or a namespace cannot be written alone; use string() for its value");
        xml_write_node(run, &settings, node, &markup);
        write_string(writer, buffer_text(&markup));
    } else {
        markup.sink = escape_into; /* it may be as large as a document */
        markup.sink_context = writer->out;
        buffer_add_byte(writer->out, '"');
        xml_write_node(run, &settings, node, &markup);
        json_escape(writer->out, buffer_text(&markup));
        buffer_add_byte(writer->out, '"');
    }
}

static void write_atomic(const Writer *writer, Item item) {
    Run *run = writer->run;
    if (type_is_floating(item.type) && !isfinite(item.number) && writer->is_strict)
        run_fail(run, "SERE0020", "JSON has no number for %s", item_describe(run, item));
    if (!writer->is_strict && type_is_floating(item.type) &&
        (item.type == XS_DOUBLE || !isfinite(item.number)))
        json_number(&(Json){writer->out, false}, NULL, item.number);
    else if (type_is_numeric(item.type) || item.type == XS_BOOLEAN)
        atomic_write(item, writer->out);
    else
        write_string(writer, atomic_text(run, item));
}

static void start_line(const Writer *writer, size_t depth) {
    if (!writer->settings->indents)
        return;
    buffer_format(writer->out, "\n%*s", (int)(2 * depth), "");
    task_tick(writer->run->task, depth);
}

static void write_value(const Writer *writer, const Sequence *value, size_t depth);

static void write_map(const Writer *writer, const ItemMap *map, size_t depth) {
    Run *run = writer->run;
    const MapEntry *const *entries = item_map_entries(run, map);
    bool may_clash = false;
    for (size_t i = 0; i < map->count; i++)
        may_clash |= !type_is_text(entries[i]->key.type) && !writer->settings->allows_repeated_keys;
    ItemMap *keys = may_clash ? item_map_new(run) : NULL;
    buffer_add_byte(writer->out, '{');
    for (size_t i = 0; i < map->count; i++) {
        Text key = atomic_text(run, entries[i]->key);
        bool is_new = true;
        if (keys)
            item_map_open(run, keys, item_of_string(key), &is_new);
        if (!is_new)
            run_fail(run, "SERE0022", "two keys of a map are both written \"%.*s\"",
                     TEXT_BRIEF(key));
        buffer_add_string(writer->out, i ? "," : "");
        start_line(writer, depth + 1);
        write_string(writer, key);
        buffer_add_string(writer->out, writer->settings->indents ? ": " : ":");
        write_value(writer, &entries[i]->value, depth + 1);
    }
    if (map->count)
        start_line(writer, depth);
    buffer_add_byte(writer->out, '}');
}

/* `members` is NULL for an array of `items`. */
static void write_array(const Writer *writer, const Sequence *members, const Sequence *items,
                        size_t count, size_t depth) {
    buffer_add_byte(writer->out, '[');
    for (size_t i = 0; i < count; i++) {
        if (i)
            buffer_add_byte(writer->out, ',');
        start_line(writer, depth + 1);
        Sequence member = items ? sequence_slice(*items, i, i + 1) : members[i];
        write_value(writer, &member, depth + 1);
    }
    if (count)
        start_line(writer, depth);
    buffer_add_byte(writer->out, ']');
}

static void write_value(const Writer *writer, const Sequence *value, size_t depth) {
    Run *run = writer->run;
    run_step(run);
    buffer_drain(writer->out);
    if (value->count > 1 && writer->is_strict)
        run_fail(run, "SERE0023", "a JSON value is one item, not %s; put them in array { }",
                 sequence_describe(run, value));
    if (value->count != 1) {
        if (value->count)
            write_array(writer, NULL, value, value->count, depth);
        else
            buffer_add(writer->out, TEXT("null"));
        return;
    }
    Item item = sequence_at(value, 0);
    if (type_is_atomic(item.type)) {
        write_atomic(writer, item);
    } else if (item.type == ITEM_NODE) {
        write_node(writer, item);
    } else if (item.type == ITEM_MAP) {
        write_map(writer, item.map, depth);
    } else if (item.type == ITEM_ARRAY) {
        write_array(writer, item.array->members, NULL, item.array->count, depth);
    } else if (writer->is_strict) {
        run_fail(run, "SERE0021", "JSON cannot hold a function");
    } else {
        Buffer name = run_buffer(run);
        adaptive_write(run, writer->settings, item, &name);
        write_string(writer, buffer_text(&name));
    }
}

void json_method_write(Run *run, const Serialization *settings, const Sequence *value,
                       Buffer *out) {
    write_value(&(Writer){run, settings, true, out}, value, 0);
}

void json_value_write(Run *run, const Sequence *value, Buffer *out) {
    static const Serialization PLAIN = {.last_character = INT32_MAX};
    write_value(&(Writer){run, &PLAIN, false, out}, value, 0);
}

static void write_quoted(Text text, Buffer *out) {
    buffer_add_byte(out, '"');
    for (size_t i = 0; i < text.length; i++)
        buffer_add(out, text.bytes[i] == '"' ? TEXT("\"\"") : text_slice(text, i, i + 1));
    buffer_add_byte(out, '"');
}

static void write_adaptive_atomic(Run *run, Item item, Buffer *out) {
    if (type_is_text(item.type)) {
        write_quoted(item_text(item), out);
    } else if (item.type == XS_QNAME) {
        buffer_format(out, "Q{%.*s}%.*s", TEXT_ARGUMENTS(item.name->uri),
                      TEXT_ARGUMENTS(item.name->local));
    } else if (item.type == XS_DOUBLE && isfinite(item.number)) {
        char room[32];
        int exponent = 0;
        Text digits = item.number == 0 ? TEXT("0")
                                       : floating_digits(fabs(item.number), false, room, &exponent);
        Text fraction = digits.length > 1 ? text_from(digits, 1) : TEXT("0");
        buffer_format(out, "%s%c.%.*se%d", signbit(item.number) ? "-" : "", digits.bytes[0],
                      TEXT_ARGUMENTS(fraction), exponent);
    } else if (item.type == XS_BOOLEAN || (type_is_numeric(item.type) && item.type != XS_FLOAT)) {
        atomic_write(item, out);
        buffer_add_string(out, item.type == XS_BOOLEAN ? "()" : "");
    } else {
        buffer_format(out, "%s(\"%.*s\")", type_name(type_primitive(item.type)),
                      TEXT_ARGUMENTS(atomic_text(run, item)));
    }
}

static void write_adaptive_members(Run *run, const Serialization *settings, const Sequence *value,
                                   Buffer *out) {
    buffer_add_string(out, value->count == 1 ? "" : "(");
    for (size_t i = 0; i < value->count; i++) {
        buffer_add_string(out, i ? "," : "");
        adaptive_write(run, settings, sequence_at(value, i), out);
    }
    buffer_add_string(out, value->count == 1 ? "" : ")");
}

void adaptive_write(Run *run, const Serialization *settings, Item item, Buffer *out) {
    run_step(run);
    if (type_is_atomic(item.type)) {
        write_adaptive_atomic(run, item, out);
    } else if (item.type == ITEM_NODE) {
        xml_write_node(run, settings, item, out);
    } else if (item.type == ITEM_FUNCTION) {
        QName name = item.closure->name;
        name.prefix = text_is(name.uri, FN_NAMESPACE) ? TEXT("fn") : name.prefix;
        buffer_add(out, name.local.length ? qname_text(run->arena, &name)
                                          : TEXT("(anonymous-function)"));
        buffer_format(out, "#%zu", item_arity(item));
    } else {
        const MapEntry *const *entries =
            item.type == ITEM_MAP ? item_map_entries(run, item.map) : NULL;
        buffer_add_string(out, item.type == ITEM_MAP ? "map{" : "[");
        for (size_t i = 0; i < (item.type == ITEM_MAP ? item.map->count : item.array->count); i++) {
            buffer_add_string(out, i ? "," : "");
            if (entries) {
                write_adaptive_atomic(run, entries[i]->key, out);
                buffer_add_byte(out, ':');
            }
            write_adaptive_members(run, settings,
                                   entries ? &entries[i]->value : &item.array->members[i], out);
        }
        buffer_add_byte(out, item.type == ITEM_MAP ? '}' : ']');
    }
}
