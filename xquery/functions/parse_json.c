/* parse-json and json-to-xml.
 *
 * The standard has its own rules for escapes and for repeated keys, which a load's parser lacks. */
#include "base/number.h"
#include "base/xml_characters.h"
#include "xquery/functions/arguments.h"
#include "xquery/functions/json_escapes.h"
#include "xquery/types/tree.h"

typedef enum { REJECT, USE_FIRST, USE_LAST_OR_RETAIN } Duplicates;

typedef struct {
    Run *run;
    Text text;
    Text rest;
    bool makes_xml;
    bool keeps_escapes;
    const Item *fallback; /* for a character that XML lacks; may be NULL */
    Duplicates duplicates;
    const Binding *bindings;
} Reader;

static _Noreturn void refuse(const Reader *reader, const char *expected) {
    run_fail(reader->run, "FOJS0001", "the JSON text needs %s at byte %zu", expected,
             reader->text.length - reader->rest.length + 1);
}

static bool take_adjacent(Reader *reader, const char *token) {
    bool is_next = text_starts_with(reader->rest, text_of(token));
    reader->rest = text_from(reader->rest, is_next ? strlen(token) : 0);
    return is_next;
}

static bool take(Reader *reader, const char *token) {
    while (reader->rest.length && text_is_space(reader->rest.bytes[0]))
        reader->rest = text_from(reader->rest, 1);
    return take_adjacent(reader, token);
}

static void add_replacement(Reader *reader, Text escape, Buffer *out) {
    if (!reader->fallback) {
        buffer_add_character(out, 0xFFFD);
        return;
    }
    static const SequenceType STRING = {.kind = TEST_ATOMIC, .atomic = XS_STRING};
    Sequence given = sequence_of_string(escape);
    Sequence result =
        calls_convert(reader->run, calls_apply(reader->run, *reader->fallback, &given, 1), &STRING,
                      (Role){&(QName){.local = TEXT("fallback")}, 0});
    buffer_add(out, item_text(sequence_at(&result, 0)));
}

/* What follows the opening quote. */
static Text read_string(Reader *reader) {
    Buffer out = run_buffer(reader->run);
    while (!take_adjacent(reader, "\"")) {
        Text start = reader->rest;
        if (!start.length || (uint8_t)start.bytes[0] < ' ')
            refuse(reader, "a closing quote");
        int32_t character = start.bytes[0] == '\\' ? json_escape_read(&reader->rest)
                                                   : text_next_character(&reader->rest);
        if (character < 0)
            refuse(reader, "a proper escape");
        if (reader->keeps_escapes)
            json_escape_write(character, &out);
        else if (xml_is_character(character))
            buffer_add_character(&out, character);
        else
            add_replacement(reader, text_slice(start, 0, start.length - reader->rest.length), &out);
    }
    return buffer_text(&out);
}

static void take_digits(Reader *reader) {
    if (!reader->rest.length || !text_is_digit(reader->rest.bytes[0]))
        refuse(reader, "a value, or a number's digits");
    while (reader->rest.length && text_is_digit(reader->rest.bytes[0]))
        reader->rest = text_from(reader->rest, 1);
}

static Text read_number(Reader *reader) {
    Text start = reader->rest;
    take_adjacent(reader, "-");
    if (!take_adjacent(reader, "0"))
        take_digits(reader);
    if (take_adjacent(reader, "."))
        take_digits(reader);
    if (take_adjacent(reader, "e") || take_adjacent(reader, "E")) {
        if (!take_adjacent(reader, "+"))
            take_adjacent(reader, "-");
        take_digits(reader);
    }
    return text_slice(start, 0, start.length - reader->rest.length);
}

static Sequence element(const Reader *reader, const char *name, Text text) {
    Tree *tree = tree_new(reader->run, NODE_ELEMENT,
                          (QName){TEXT(FN_NAMESPACE), TEXT(""), text_of(name)}, TEXT(""));
    tree->bindings = reader->bindings;
    if (text.length)
        tree_add_text(reader->run, tree, text);
    return sequence_of(item_of_tree(tree));
}

static void mark_escaped(const Reader *reader, Tree *tree, Text attribute, Text text) {
    if (reader->keeps_escapes && memchr(text.bytes, '\\', text.length))
        tree_add_attribute(reader->run, tree, tree_plain_name(attribute), TEXT("true"));
}

static Sequence read_value(Reader *reader, size_t depth);

static Sequence read_array(Reader *reader, size_t depth) {
    Run *run = reader->run;
    Sequences members = {0};
    while (members.count ? take(reader, ",") : !take(reader, "]")) {
        Sequence member = read_value(reader, depth + 1);
        VECTOR_PUSH(run->arena, &members, member);
    }
    if (members.count && !take(reader, "]"))
        refuse(reader, "a comma or ]");
    if (!reader->makes_xml)
        return sequence_of(item_of_array(run, members.items, members.count));
    Sequence array = element(reader, "array", TEXT(""));
    for (size_t i = 0; i < members.count; i++)
        tree_add_node(run, array.one.tree, members.items[i].one);
    return array;
}

static Sequence read_object(Reader *reader, size_t depth) {
    Run *run = reader->run;
    ItemMap *map = item_map_new(run);
    Sequence object =
        reader->makes_xml ? element(reader, "map", TEXT("")) : sequence_of(item_of_map(map));
    while (map->count ? take(reader, ",") : !take(reader, "}")) {
        if (!take(reader, "\""))
            refuse(reader, "a key in double quotes");
        Text key = read_string(reader);
        if (!take(reader, ":"))
            refuse(reader, "a colon");
        Sequence value = read_value(reader, depth + 1);
        bool is_new;
        MapEntry *entry = item_map_open(run, map, item_of_string(key), &is_new);
        if (!is_new && reader->duplicates == REJECT)
            run_fail(run, "FOJS0003", "an object has the key \"%.*s\" twice", TEXT_BRIEF(key));
        if (!is_new && reader->duplicates == USE_FIRST)
            continue;
        entry->value = value;
        if (!reader->makes_xml)
            continue;
        tree_add_attribute(run, value.one.tree, tree_plain_name(TEXT("key")), key);
        mark_escaped(reader, value.one.tree, TEXT("escaped-key"), key);
        tree_add_node(run, object.one.tree, value.one);
    }
    if (map->count && !take(reader, "}"))
        refuse(reader, "a comma or }");
    return object;
}

static Sequence read_value(Reader *reader, size_t depth) {
    Run *run = reader->run;
    run_step(run);
    if (depth > run->most_depth)
        task_fail(run->task, ERROR_TOO_MUCH_WORK,
                  "the JSON text nests deeper than limits.depth, %zu", run->most_depth);
    if (take(reader, "["))
        return read_array(reader, depth);
    if (take(reader, "{"))
        return read_object(reader, depth);
    if (take(reader, "null"))
        return reader->makes_xml ? element(reader, "null", TEXT("")) : EMPTY_SEQUENCE;
    bool is_true = take(reader, "true");
    if (is_true || take(reader, "false"))
        return reader->makes_xml ? element(reader, "boolean", text_of(is_true ? "true" : "false"))
                                 : sequence_of_boolean(is_true);
    if (!take(reader, "\"")) {
        Text number = read_number(reader);
        return reader->makes_xml ? element(reader, "number", number)
                                 : sequence_of(item_of_double(number_parse(number)));
    }
    Text text = read_string(reader);
    if (!reader->makes_xml)
        return sequence_of_string(text);
    Sequence string = element(reader, "string", text);
    mark_escaped(reader, string.one.tree, TEXT("escaped"), text);
    return string;
}

static void read_options(const BuiltinCall *call, Reader *reader) {
    static const char *const FOR_MAPS[] = {"reject", "use-first", "use-last", NULL};
    static const char *const FOR_XML[] = {"reject", "use-first", "retain", NULL};
    Run *run = call->run;
    Item given;
    option_argument(call, 1, "liberal", XS_BOOLEAN,
                    &given); /* it must be a boolean, and is ignored */
    if (reader->makes_xml && option_argument(call, 1, "validate", XS_BOOLEAN, &given) &&
        given.boolean)
        run_fail(run, "FOJS0004", "trodden has no schemas to validate by");
    reader->keeps_escapes = option_argument(call, 1, "escape", XS_BOOLEAN, &given) && given.boolean;
    reader->duplicates =
        (Duplicates)choice_option(call, 1, "duplicates", reader->makes_xml ? FOR_XML : FOR_MAPS,
                                  reader->makes_xml ? USE_LAST_OR_RETAIN : USE_FIRST, "FOJS0005");
    if (!option_argument(call, 1, "fallback", ITEM_FUNCTION, &given))
        return;
    if (item_arity(given) != 1)
        run_fail(run, "XPTY0004", "the option fallback must be a function of one argument");
    if (reader->keeps_escapes)
        run_fail(run, "FOJS0005", "the options escape and fallback exclude each other");
    reader->fallback = arena_copy(run->arena, &given, 1, sizeof given);
}

static Sequence parse_json(const BuiltinCall *call) {
    Run *run = call->run;
    Reader reader = {run, text_argument(call, 0), text_argument(call, 0), call->builtin->detail,
                     .bindings = binding_add(run->arena, NULL, TEXT(""), TEXT(FN_NAMESPACE))};
    read_options(call, &reader);
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    take_adjacent(&reader, "\xEF\xBB\xBF");
    Sequence value = read_value(&reader, 0);
    if (text_trim(reader.rest).length)
        refuse(&reader, "to end");
    if (!reader.makes_xml)
        return value;
    Tree *document = tree_new(run, NODE_DOCUMENT, NO_NAME, TEXT(""));
    tree_add_node(run, document, value.one);
    return sequence_of(item_of_tree(document));
}

const Builtin parse_json_functions[] = {
    {"parse-json", "string?; map(*) -> item()?", parse_json, 0, false},
    {"json-to-xml", "string?; map(*) -> document-node()?", parse_json, BUILTIN_CONSTRUCTS, true},
    {0},
};
