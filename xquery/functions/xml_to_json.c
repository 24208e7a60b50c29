/* xml-to-json, for the XML that json-to-xml makes. */
#include "xquery/functions/arguments.h"
#include "xquery/functions/json_escapes.h"
#include "xquery/types/cast.h"
#include "xquery/types/node.h"

#include <math.h>

static void require(Run *run, bool holds, Item node, const char *fault) {
    if (!holds)
        run_fail(run, "FOJS0006",
                 "xml-to-json() needs XML such as json-to-xml() makes, and %.*s %s",
                 TEXT_BRIEF(node_qname(run, node).local), fault);
}

static bool flag_of(Run *run, Item element, Text attribute) {
    Text text = node_attribute(run, element, TEXT(""), attribute);
    Item flag = item_of_boolean(false);
    require(run, !text.bytes || !cast_try(run, item_of_string(text), XS_BOOLEAN, NULL, &flag),
            element, "has a flag that is neither true nor false");
    return flag.boolean;
}

/* Returns the string as it is with its escapes read, by which keys are told apart. */
static Text write_string(Run *run, Text text, bool is_escaped, Buffer *out) {
    Buffer meant = run_buffer(run);
    buffer_add_byte(out, '"');
    while (text.length) {
        Text start = text;
        bool is_escape = is_escaped && text.bytes[0] == '\\';
        int32_t character = is_escape ? json_escape_read(&text) : text_next_character(&text);
        if (character < 0)
            run_fail(run, "FOJS0007", "\"%.*s\" starts with no escape of JSON", TEXT_BRIEF(start));
        json_escape_write(character, &meant);
        if (is_escape)
            buffer_add(out, text_slice(start, 0, start.length - text.length));
        else if (character == '"' || character == '/')
            buffer_format(out, "\\%c", character);
        else
            json_escape_write(character, out);
    }
    buffer_add_byte(out, '"');
    return buffer_text(&meant);
}

/* Its child elements. Any text must be space, unless it `has_text`. */
static Items elements_in(Run *run, Item parent, bool has_text) {
    Sequence content = node_content(run, parent);
    Items elements = {0};
    for (size_t i = 0; i < content.count; i++) {
        Item child = sequence_at(&content, i);
        if (item_kind(run, child) == NODE_ELEMENT)
            VECTOR_PUSH(run->arena, &elements, child);
        else if (item_kind(run, child) == NODE_TEXT && !has_text)
            require(run, !text_trim(node_string(run, child)).length, parent, "has text");
    }
    return elements;
}

static void check_attributes(Run *run, Item element) {
    Sequence attributes = node_attributes(run, element);
    for (size_t i = 0; i < attributes.count; i++) {
        QName name = node_qname(run, sequence_at(&attributes, i));
        require(run,
                name.uri.length ? !text_is(name.uri, FN_NAMESPACE)
                                : text_is(name.local, "key") || text_is(name.local, "escaped") ||
                                      text_is(name.local, "escaped-key"),
                element, "has an unknown attribute");
    }
}

static void write_value(Run *run, Item element, Buffer *out);

static void write_members(Run *run, Item element, bool is_map, Buffer *out) {
    Items members = elements_in(run, element, false);
    ItemMap *keys = item_map_new(run);
    buffer_add_byte(out, is_map ? '{' : '[');
    for (size_t i = 0; i < members.count; i++) {
        buffer_add_string(out, i ? "," : "");
        if (is_map) {
            Text key = node_attribute(run, members.items[i], TEXT(""), TEXT("key"));
            require(run, key.bytes, members.items[i], "has no key");
            bool is_new;
            item_map_open(run, keys,
                          item_of_string(write_string(
                              run, key, flag_of(run, members.items[i], TEXT("escaped-key")), out)),
                          &is_new);
            require(run, is_new, element, "has a key twice");
            buffer_add_byte(out, ':');
        }
        write_value(run, members.items[i], out);
    }
    buffer_add_byte(out, is_map ? '}' : ']');
}

static void write_value(Run *run, Item element, Buffer *out) {
    run_step(run);
    QName name = node_qname(run, element);
    require(run, item_kind(run, element) == NODE_ELEMENT && text_is(name.uri, FN_NAMESPACE),
            element, "is no element in the namespace " FN_NAMESPACE);
    check_attributes(run, element);
    if (text_is(name.local, "map") || text_is(name.local, "array")) {
        write_members(run, element, text_is(name.local, "map"), out);
        return;
    }
    require(run, !elements_in(run, element, !text_is(name.local, "null")).count, element,
            "has elements in it");
    Text text = node_string(run, element);
    bool is_number = text_is(name.local, "number");
    if (text_is(name.local, "string")) {
        write_string(run, text, flag_of(run, element, TEXT("escaped")), out);
    } else if (text_is(name.local, "null")) {
        buffer_add(out, name.local);
    } else {
        require(run, is_number || text_is(name.local, "boolean"), element,
                "is no kind of JSON value");
        Item value;
        require(run,
                !cast_try(run, item_of_string(text), is_number ? XS_DOUBLE : XS_BOOLEAN, NULL,
                          &value) &&
                    (!is_number || isfinite(value.number)),
                element, "has no value of that kind");
        atomic_write(value, out);
    }
}

static Sequence xml_to_json(const BuiltinCall *call) {
    Run *run = call->run;
    Item indents;
    option_argument(call, 1, "indent", XS_BOOLEAN, &indents); /* which only allows indenting */
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    Item top = argument(call, 0);
    if (item_kind(run, top) == NODE_DOCUMENT) {
        Items elements = elements_in(run, top, false);
        require(run, elements.count == 1, top, "the document has not exactly one element");
        top = elements.items[0];
    }
    Buffer out = run_buffer(run);
    write_value(run, top, &out);
    return sequence_of_buffer(&out);
}

const Builtin xml_to_json_functions[] = {
    {"xml-to-json", "node()?; map(*) -> string?", xml_to_json, 0, 0},
    {0},
};
