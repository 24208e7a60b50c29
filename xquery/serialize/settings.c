#include "xquery/serialize/settings.h"

#include "xquery/types/atomize.h"
#include "xquery/types/cast.h"
#include "xquery/types/containers.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"

#include <stddef.h>
#include <utf8proc.h>

typedef enum { FLAG, STRING, METHOD, NAMES, STANDALONE, ENCODING, FORM, CHARACTERS } ParameterKind;

#define IGNORED SIZE_MAX

typedef struct {
    const char *name;
    ParameterKind kind;
    size_t offset; /* in Serialization; those for HTML are IGNORED */
} OutputParameter;

static const OutputParameter PARAMETERS[] = {
    {"method", METHOD, offsetof(Serialization, method)},
    {"json-node-output-method", METHOD, offsetof(Serialization, node_method)},
    {"indent", FLAG, offsetof(Serialization, indents)},
    {"omit-xml-declaration", FLAG, offsetof(Serialization, omits_declaration)},
    {"allow-duplicate-names", FLAG, offsetof(Serialization, allows_repeated_keys)},
    {"byte-order-mark", FLAG, offsetof(Serialization, has_byte_order_mark)},
    {"undeclare-prefixes", FLAG, offsetof(Serialization, undeclares_prefixes)},
    {"item-separator", STRING, offsetof(Serialization, item_separator)},
    {"doctype-system", STRING, offsetof(Serialization, doctype_system)},
    {"doctype-public", STRING, offsetof(Serialization, doctype_public)},
    {"version", STRING, offsetof(Serialization, version)},
    {"standalone", STANDALONE, 0},
    {"encoding", ENCODING, 0},
    {"normalization-form", FORM, 0},
    {"cdata-section-elements", NAMES, offsetof(Serialization, cdata_elements)},
    {"suppress-indentation", NAMES, offsetof(Serialization, unindented_elements)},
    {"use-character-maps", CHARACTERS, 0},
    {"escape-uri-attributes", FLAG, IGNORED},
    {"include-content-type", FLAG, IGNORED},
    {"media-type", STRING, IGNORED},
    {"html-version", STRING, IGNORED},
};

typedef struct {
    Run *run;
    Serialization *settings;
    const char *code; /* of a bad value */
    const OutputParameter *parameter;
    uint32_t seen; /* a bit for each of PARAMETERS */
} Reader;

Serialization serialization_default(void) {
    return (Serialization){.omits_declaration = true,
                           .version = TEXT("1.0"),
                           .encoding = TEXT("UTF-8"),
                           .last_character = INT32_MAX};
}

/* Returns false if there is none of that name. */
static bool turn_to(Reader *reader, Text name, const char *if_repeated) {
    for (size_t i = 0; i < COUNT_OF(PARAMETERS); i++) {
        if (!text_is(name, PARAMETERS[i].name))
            continue;
        if (reader->seen >> i & 1)
            run_fail(reader->run, if_repeated, "the output parameter %s is given twice",
                     PARAMETERS[i].name);
        reader->seen |= 1U << i;
        reader->parameter = &PARAMETERS[i];
        return true;
    }
    return false;
}

static void store(const Reader *reader, const void *value, size_t size) {
    if (reader->parameter->offset != IGNORED)
        memcpy((char *)reader->settings + reader->parameter->offset, value, size);
}

static size_t choose(const Reader *reader, Text value, const char *choices, const char *code) {
    Text rest = text_of(choices);
    size_t position = 0;
    for (Text choice; text_next_word(&rest, &choice); position++)
        if (text_equal(choice, text_trim(value)))
            return position;
    run_fail(reader->run, code, "the output parameter %s is one of \"%s\", not \"%.*s\"",
             reader->parameter->name, choices, TEXT_BRIEF(value));
}

static void set_names(const Reader *reader, Text list, const Binding *scope) {
    Run *run = reader->run;
    QNames names = {0};
    for (Text word; text_next_word(&list, &word);) {
        Item name;
        if (text_starts_with(word, TEXT("Q{"))) {
            word = text_from(word, 2);
            Text uri = text_next_field(&word, '}');
            name = item_of_name(run->arena, (QName){uri, TEXT(""), word});
        } else if (cast_try(run, item_of_string(word), XS_QNAME, scope, &name)) {
            run_fail(run, reader->code, "\"%.*s\" is no name with a known prefix",
                     TEXT_BRIEF(word));
        }
        VECTOR_PUSH(run->arena, &names, *name.name);
    }
    store(reader, &names, sizeof names);
}

static void set_encoding(const Reader *reader, Text name) {
    Serialization *settings = reader->settings;
    settings->encoding = name;
    if (text_is_any_case(name, "us-ascii") || text_is_any_case(name, "iso-8859-1"))
        settings->last_character = text_is_any_case(name, "us-ascii") ? 0x7F : 0xFF;
    else if (!text_is_any_case(name, "utf-8") && !text_is_any_case(name, "utf-16"))
        run_fail(reader->run, "SESU0007", "the encoding \"%.*s\" is unknown; use UTF-8",
                 TEXT_BRIEF(name));
}

static void set_from_text(const Reader *reader, Text value, const Binding *scope) {
    static const unsigned FORMS[] = {0, UTF8PROC_COMPOSE, UTF8PROC_DECOMPOSE,
                                     UTF8PROC_COMPOSE | UTF8PROC_COMPAT,
                                     UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT};
    ParameterKind kind = reader->parameter->kind;
    if (kind == FLAG) {
        store(reader, &(bool){choose(reader, value, "no yes false true 0 1", reader->code) % 2},
              sizeof(bool));
    } else if (kind == METHOD) {
        store(reader,
              &(Method){(Method)choose(reader, value, "xml json text adaptive", reader->code)},
              sizeof(Method));
    } else if (kind == STANDALONE) {
        size_t choice = choose(reader, value, "omit yes no true false 1 0", reader->code);
        reader->settings->standalone = !choice ? (Text){0} : text_of(choice % 2 ? "yes" : "no");
    } else if (kind == FORM) {
        reader->settings->normalization =
            FORMS[choose(reader, value, "none NFC NFD NFKC NFKD", "SESU0011")];
    } else if (kind == NAMES) {
        set_names(reader, value, scope);
    } else if (kind == ENCODING) {
        set_encoding(reader, text_trim(value));
    } else {
        store(reader, &value, sizeof value);
    }
}

static void map_character(const Reader *reader, Text character, Text replacement) {
    Run *run = reader->run;
    if (!character.bytes || !replacement.bytes || text_character_count(character) != 1)
        run_fail(run, reader->code, "a character map takes one character to a string");
    reader->settings->characters.arena = run->arena;
    uint64_t *slot =
        map_at(&reader->settings->characters, (uint64_t)text_next_character(&character));
    if (*slot)
        run_fail(run, "SEPM0018", "a character is mapped twice");
    *slot = (uintptr_t)arena_copy(run->arena, &replacement, 1, sizeof replacement);
}

void serialization_read_options(Run *run, Serialization *settings) {
    Reader reader = {run, settings, "SEPM0016", NULL, 0};
    const Program *program = run->program;
    for (size_t i = 0; i < program->options.count; i++) {
        const Option *option = &program->options.items[i];
        run->at = option->at;
        if (!text_is(option->name.uri, OUTPUT_NAMESPACE))
            continue;
        if (text_is(option->name.local, "parameter-document"))
            run_fail(run, "XQST0119", "trodden opens no file; declare the parameters one by one");
        if (!turn_to(&reader, option->name.local, "XQST0110") ||
            reader.parameter->kind == CHARACTERS)
            run_fail(run, "XQST0109", "there is no output option %.*s",
                     TEXT_BRIEF(option->name.local));
        set_from_text(&reader, option->value, program->scope);
    }
}

static void require_type(const Reader *reader, bool holds, const Sequence *value) {
    if (!holds)
        run_fail(reader->run, "XPTY0004", "the output parameter %s cannot be %s",
                 reader->parameter->name, sequence_describe(reader->run, value));
}

static void set_character_map(const Reader *reader, const Sequence *value) {
    require_type(reader, value->count == 1 && sequence_at(value, 0).type == ITEM_MAP, value);
    const ItemMap *map = sequence_at(value, 0).map;
    const MapEntry *const *entries = item_map_entries(reader->run, map);
    for (size_t i = 0; i < map->count; i++) {
        const Sequence *text = &entries[i]->value;
        require_type(reader,
                     type_derives(entries[i]->key.type, XS_STRING) && text->count == 1 &&
                         type_derives(sequence_at(text, 0).type, XS_STRING),
                     value);
        map_character(reader, item_text(entries[i]->key), item_text(sequence_at(text, 0)));
    }
}

static void set_from_value(const Reader *reader, Sequence value) {
    Run *run = reader->run;
    ParameterKind kind = reader->parameter->kind;
    if (kind == CHARACTERS) {
        set_character_map(reader, &value);
        return;
    }
    value = atomize(run, value);
    QNames names = {0};
    for (size_t i = 0; kind == NAMES && i < value.count; i++) {
        require_type(reader, sequence_at(&value, i).type == XS_QNAME, &value);
        VECTOR_PUSH(run->arena, &names, *sequence_at(&value, i).name);
    }
    if (kind == NAMES) {
        store(reader, &names, sizeof names);
        return;
    }
    require_type(reader, value.count == 1, &value);
    Item item = sequence_at(&value, 0);
    bool is_flag = kind == FLAG || kind == STANDALONE;
    if (is_flag && item.type == XS_UNTYPED_ATOMIC)
        item = cast(run, item, XS_BOOLEAN, NULL);
    require_type(reader,
                 is_flag ? item.type == XS_BOOLEAN
                         : type_is_text(item.type) || (kind == METHOD && item.type == XS_QNAME) ||
                               reader->parameter->offset == IGNORED,
                 &value);
    set_from_text(reader, atomic_text(run, item), NULL);
}

static void require_form(Run *run, bool holds, Item element) {
    if (!holds)
        run_fail(run, "SEPM0017", "the element %.*s is no proper output parameter",
                 TEXT_BRIEF(node_qname(run, element).local));
}

static size_t plain_attributes(Run *run, Item element) {
    Sequence attributes = node_attributes(run, element);
    size_t count = 0;
    for (size_t i = 0; i < attributes.count; i++)
        count += !node_qname(run, sequence_at(&attributes, i)).uri.length;
    return count;
}

static void set_from_element(Reader *reader, Item element) {
    Run *run = reader->run;
    require_form(run, turn_to(reader, node_qname(run, element).local, "SEPM0019"), element);
    bool is_map = reader->parameter->kind == CHARACTERS;
    Text value = node_attribute(run, element, TEXT(""), TEXT("value"));
    require_form(run, plain_attributes(run, element) == !is_map && (is_map || value.bytes),
                 element);
    if (!is_map)
        set_from_text(reader, value, node_bindings(run, element));
    Sequence children = is_map ? node_children(run, element) : EMPTY_SEQUENCE;
    for (size_t i = 0; i < children.count; i++) {
        Item child = sequence_at(&children, i);
        if (item_kind(run, child) != NODE_ELEMENT)
            continue;
        QName name = node_qname(run, child);
        require_form(run,
                     text_is(name.uri, OUTPUT_NAMESPACE) && text_is(name.local, "character-map") &&
                         plain_attributes(run, child) == 2,
                     child);
        map_character(reader, node_attribute(run, child, TEXT(""), TEXT("character")),
                      node_attribute(run, child, TEXT(""), TEXT("map-string")));
    }
}

static void read_element(Run *run, Item parameters, Serialization *settings) {
    Reader reader = {run, settings, "SEPM0017", NULL, 0};
    require_form(run, !plain_attributes(run, parameters), parameters);
    Sequence children = node_children(run, parameters);
    for (size_t i = 0; i < children.count; i++) {
        Item child = sequence_at(&children, i);
        QName name = node_qname(run, child);
        if (item_kind(run, child) != NODE_ELEMENT)
            continue;
        require_form(run, name.uri.length, child);
        if (text_is(name.uri, OUTPUT_NAMESPACE))
            set_from_element(&reader, child);
        for (size_t j = 0; j < i; j++, run_step(run)) {
            QName earlier = node_qname(run, sequence_at(&children, j));
            if (qname_equal(&earlier, &name))
                run_fail(run, "SEPM0019", "the output parameter %.*s is given twice",
                         TEXT_BRIEF(name.local));
        }
    }
}

void serialization_read_argument(Run *run, Item argument, Serialization *settings) {
    if (argument.type == ITEM_MAP) {
        Reader reader = {run, settings, "SEPM0016", NULL, 0};
        const MapEntry *const *entries = item_map_entries(run, argument.map);
        for (size_t i = 0; i < argument.map->count; i++)
            if (type_is_text(entries[i]->key.type) && entries[i]->value.count &&
                turn_to(&reader, item_text(entries[i]->key), "SEPM0019"))
                set_from_value(&reader, entries[i]->value);
        return;
    }
    QName name = argument.type == ITEM_NODE && item_kind(run, argument) == NODE_ELEMENT
                     ? node_qname(run, argument)
                     : NO_NAME;
    if (!text_is(name.uri, OUTPUT_NAMESPACE) || !text_is(name.local, "serialization-parameters"))
        run_fail(run, "XPTY0004", "serialize() takes its parameters as a map, not as %s",
                 item_describe(run, argument));
    read_element(run, argument, settings);
}
