/* Functions on strings, which count in characters. */
#include "base/simd.h"
#include "base/xml_characters.h"
#include "xquery/functions/arguments.h"
#include "xquery/types/collation.h"

#include <stdlib.h>
#include <unicase.h>
#include <utf8proc.h>

static Sequence string(const BuiltinCall *call) {
    return sequence_of_string(has_argument(call, 0) ? item_string(call->run, argument(call, 0))
                                                    : TEXT(""));
}

static Sequence concat(const BuiltinCall *call) {
    Buffer out = run_buffer(call->run);
    for (size_t i = 0; i < call->count; i++)
        if (has_argument(call, i))
            atomic_write(argument(call, i), &out);
    task_tick(call->run->task, out.length / 16);
    return sequence_of_buffer(&out);
}

static Sequence join(const BuiltinCall *call) {
    Buffer out = run_buffer(call->run);
    sequence_write_joined(call->run, call->arguments[0], text_argument(call, 1), &out);
    return sequence_of_buffer(&out);
}

/* What is left of the text after that many characters. */
static Text skip_characters(Text text, size_t count) {
    size_t at = 0;
    for (; at < text.length; at++)
        if ((text.bytes[at] & 0xC0) != 0x80 && !count--)
            break;
    return text_from(text, at);
}

static Sequence substring(const BuiltinCall *call) {
    size_t from;
    size_t to;
    span_arguments(call, &from, &to);
    Text text = skip_characters(text_argument(call, 0), from);
    text.length -= to == SIZE_MAX ? 0 : skip_characters(text, to - from).length;
    return sequence_of_string(text);
}

static Sequence length(const BuiltinCall *call) {
    return sequence_of_integer((int64_t)text_character_count(text_argument(call, 0)));
}

static Sequence normalize_space(const BuiltinCall *call) {
    return sequence_of_string(text_collapse(call->run->arena, text_argument(call, 0)));
}

static Sequence normalize_unicode(const BuiltinCall *call) {
    static const struct {
        const char *name;
        unsigned options;
    } FORMS[] = {{"NFC", UTF8PROC_COMPOSE},
                 {"NFD", UTF8PROC_DECOMPOSE},
                 {"NFKC", UTF8PROC_COMPOSE | UTF8PROC_COMPAT},
                 {"NFKD", UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT}};
    Text text = text_argument(call, 0);
    Text form = call->count > 1 ? text_trim(text_argument(call, 1)) : TEXT("NFC");
    for (size_t i = 0; i < COUNT_OF(FORMS); i++)
        if (text_is_any_case(form, FORMS[i].name))
            return sequence_of_string(
                text_map_unicode(call->run, text, FORMS[i].options | UTF8PROC_STABLE));
    if (form.length)
        run_fail(call->run, "FOCH0003", "the forms are NFC, NFD, NFKC and NFKD, not \"%.*s\"",
                 TEXT_BRIEF(form));
    return sequence_of_string(text);
}

static Sequence change_case(const BuiltinCall *call) {
    enum { MOST_GROWTH = 3 }; /* of a character's bytes, by Unicode's special casings */
    Run *run = call->run;
    Text text = text_argument(call, 0);
    bool is_upper = call->builtin->detail;
    char *out = ARENA_ARRAY(run->arena, char, text.length);
    char first = is_upper ? 'a' : 'A';
    size_t ascii = 0;
    for (; ascii < text.length && (uint8_t)text.bytes[ascii] < 0x80; ascii++)
        out[ascii] =
            (char)(text.bytes[ascii] ^ ((uint8_t)(text.bytes[ascii] - first) < 26 ? ' ' : 0));
    if (ascii == text.length)
        return sequence_of_string((Text){out, ascii});
    size_t size = MOST_GROWTH * text.length;
    uint8_t *room = ARENA_ARRAY(run->arena, uint8_t, size);
    task_tick(run->task, text.length);
    const uint8_t *changed = (is_upper ? u8_toupper : u8_tolower)(
        (const uint8_t *)text.bytes, text.length, NULL, NULL, room, &size);
    assert(changed == room);
    return sequence_of_string((Text){(const char *)changed, size});
}

static Sequence translate(const BuiltinCall *call) {
    enum { DROPPED = -1 };
    Run *run = call->run;
    Map replacements = map_in(run->arena);
    Text to = text_argument(call, 2);
    for (Text from = text_argument(call, 1); from.length;) {
        uint64_t *slot = map_at(&replacements, (uint64_t)text_next_character(&from));
        int64_t replacement = to.length ? text_next_character(&to) : DROPPED;
        *slot = *slot ? *slot : (uint64_t)(replacement + 2);
    }
    Buffer out = run_buffer(run);
    for (Text rest = text_argument(call, 0); rest.length;) {
        int32_t character = text_next_character(&rest);
        uint64_t found = map_get(&replacements, (uint64_t)character);
        character = found ? (int32_t)found - 2 : character;
        if (character != DROPPED)
            buffer_add_character(&out, character);
    }
    return sequence_of_buffer(&out);
}

typedef enum { CONTAINS, STARTS, ENDS, BEFORE, AFTER } Search;

static Sequence search(const BuiltinCall *call) {
    Collation collation = collation_argument(call, 2);
    Text text = collation_fold(call->run, collation, text_argument(call, 0));
    Text part = collation_fold(call->run, collation, text_argument(call, 1));
    if (call->builtin->detail == CONTAINS)
        return sequence_of_boolean(!part.length || simd()->find(text, part));
    return sequence_of_boolean(
        (call->builtin->detail == STARTS ? text_starts_with : text_ends_with)(text, part));
}

/* The offset in the text up to which its key has that many bytes. */
static size_t offset_of_folded(Run *run, Collation collation, Text text, size_t folded) {
    if (collation <= COLLATION_ASCII_CASELESS)
        return folded;
    Text rest = text;
    for (size_t seen = 0; seen < folded && rest.length; run_step(run)) {
        Text one = rest;
        text_next_character(&rest);
        one.length -= rest.length;
        seen += collation_fold(run, collation, one).length;
    }
    return text.length - rest.length;
}

static Sequence cut(const BuiltinCall *call) {
    Run *run = call->run;
    Collation collation = collation_argument(call, 2);
    Text text = text_argument(call, 0);
    Text key = collation_fold(run, collation, text);
    Text part = collation_fold(run, collation, text_argument(call, 1));
    const char *found = part.length ? simd()->find(key, part) : key.bytes;
    if (!found)
        return sequence_of_string(TEXT(""));
    size_t at = (size_t)(found - key.bytes);
    return sequence_of_string(
        call->builtin->detail == BEFORE
            ? text_slice(text, 0, offset_of_folded(run, collation, text, at))
            : text_from(text, offset_of_folded(run, collation, text, at + part.length)));
}

static Sequence contains_token(const BuiltinCall *call) {
    Collation collation = collation_argument(call, 2);
    Text token = text_trim(text_argument(call, 1));
    for (size_t i = 0; i < call->arguments[0].count; i++) {
        Text rest = item_text(sequence_at(&call->arguments[0], i));
        for (Text word; text_next_word(&rest, &word); run_step(call->run))
            if (!collation_compare(call->run, collation, word, token))
                return sequence_of_boolean(true);
    }
    return sequence_of_boolean(false);
}

static Sequence compare(const BuiltinCall *call) {
    if (!has_argument(call, 0) || !has_argument(call, 1))
        return EMPTY_SEQUENCE;
    if (call->builtin->detail)
        return sequence_of_boolean(text_equal(text_argument(call, 0), text_argument(call, 1)));
    int order = collation_compare(call->run, collation_argument(call, 2), text_argument(call, 0),
                                  text_argument(call, 1));
    return sequence_of_integer(SORT_ORDER(order, 0));
}

static Sequence collation_key(const BuiltinCall *call) {
    return sequence_of(
        item_of_text(XS_BASE64_BINARY, collation_fold(call->run, collation_argument(call, 1),
                                                      text_argument(call, 0))));
}

static Sequence from_codepoints(const BuiltinCall *call) {
    Run *run = call->run;
    Buffer out = run_buffer(run);
    for (size_t i = 0; i < call->arguments[0].count; i++, run_step(run)) {
        Item code = sequence_at(&call->arguments[0], i);
        if (code.is_wide || code.integer < 0 || code.integer > INT32_MAX ||
            !xml_is_character((int32_t)code.integer))
            run_fail(run, "FOCH0001", "XML has no character with the code %s",
                     item_describe(run, code));
        buffer_add_character(&out, (int32_t)code.integer);
    }
    return sequence_of_buffer(&out);
}

static Sequence to_codepoints(const BuiltinCall *call) {
    Items codes = {0};
    for (Text rest = text_argument(call, 0); rest.length;)
        VECTOR_PUSH(call->run->arena, &codes, item_of_integer(text_next_character(&rest)));
    return sequence_of_items(&codes);
}

static Sequence default_collation(const BuiltinCall *call) {
    return sequence_of_string(collation_uri(call->run->collation));
}

static Sequence default_language(const BuiltinCall *call) {
    (void)call;
    return sequence_of(item_of_text(XS_LANGUAGE, TEXT("en")));
}

const Builtin string_functions[] = {
    {"string", "; item()? -> string", string, BUILTIN_TAKES_FOCUS, 0},
    {"contains", "string?, string?; string -> boolean", search, 0, CONTAINS},
    {"starts-with", "string?, string?; string -> boolean", search, 0, STARTS},
    {"ends-with", "string?, string?; string -> boolean", search, 0, ENDS},
    {"concat", "anyAtomicType?, anyAtomicType? -> string", concat, BUILTIN_REPEATS, 0},
    {"string-join", "anyAtomicType*; string -> string", join, 0, 0},
    {"substring", "string?, double; double -> string", substring, 0, 0},
    {"substring-before", "string?, string?; string -> string", cut, 0, BEFORE},
    {"substring-after", "string?, string?; string -> string", cut, 0, AFTER},
    {"string-length", "; string? -> integer", length, BUILTIN_TAKES_STRING, 0},
    {"normalize-space", "; string? -> string", normalize_space, BUILTIN_TAKES_STRING, 0},
    {"normalize-unicode", "string?; string -> string", normalize_unicode, 0, 0},
    {"upper-case", "string? -> string", change_case, 0, true},
    {"lower-case", "string? -> string", change_case, 0, false},
    {"translate", "string?, string, string -> string", translate, 0, 0},
    {"contains-token", "string*, string; string -> boolean", contains_token, 0, 0},
    {"compare", "string?, string?; string -> integer?", compare, 0, false},
    {"codepoint-equal", "string?, string? -> boolean?", compare, 0, true},
    {"collation-key", "string; string -> base64Binary", collation_key, 0, 0},
    {"codepoints-to-string", "integer* -> string", from_codepoints, 0, 0},
    {"string-to-codepoints", "string? -> integer*", to_codepoints, 0, 0},
    {"default-collation", "-> string", default_collation, 0, 0},
    {"default-language", "-> language", default_language, 0, 0},
    {0},
};
