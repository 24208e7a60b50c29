#include "xquery/functions/schema_regex.h"

#include <ctype.h>
#include <unictype.h>

#define NAME_STARTS                                                                                \
    ":A-Z_a-z\\x{C0}-\\x{D6}\\x{D8}-\\x{F6}\\x{F8}-\\x{2FF}\\x{370}-\\x{37D}\\x{37F}-\\x{1FFF}"    \
    "\\x{200C}\\x{200D}\\x{2070}-\\x{218F}\\x{2C00}-\\x{2FEF}\\x{3001}-\\x{D7FF}"                  \
    "\\x{F900}-\\x{FDCF}\\x{FDF0}-\\x{FFFD}\\x{10000}-\\x{EFFFF}"
#define NAME_CHARACTERS NAME_STARTS "\\-.0-9\\x{B7}\\x{300}-\\x{36F}\\x{203F}\\x{2040}"

/* PCRE2 refuses deeper brackets in any case. */
enum { DEEPEST = 200, END = -1, A_CLASS = -2 };

typedef struct {
    Run *run;
    Text pattern;
    Text rest;
    bool dots_match_all;
    bool is_multiline;
    Buffer out;
    SchemaRegex *result;
    VECTOR(bool) closed; /* of each group */
    size_t depth;
} Translator;

static _Noreturn void refuse(const Translator *translator, const char *cause) {
    run_fail(translator->run, "FORX0002", "the regular expression \"%.*s\" is bad: %s",
             TEXT_BRIEF(translator->pattern), cause);
}

static int peek(const Translator *translator, size_t ahead) {
    return ahead < translator->rest.length ? (uint8_t)translator->rest.bytes[ahead] : END;
}

static bool take(Translator *translator, char byte) {
    bool is_next = peek(translator, 0) == byte;
    translator->rest = text_from(translator->rest, is_next);
    return is_next;
}

static int32_t next_character(Translator *translator) {
    if (!translator->rest.length)
        refuse(translator, "it ends too early");
    return text_next_character(&translator->rest);
}

static void add_literal(Buffer *out, int32_t character) {
    if (character < 0x80 && !isalnum(character))
        buffer_add_byte(out, '\\');
    buffer_add_character(out, character);
}

/* What an escape such as \d stands for: the characters in `inside`, or all the others. */
typedef struct {
    const char *inside; /* as within PCRE2's brackets */
    bool is_negated;
} Class;

static bool block_has_name(const char *block, Text name) {
    size_t at = 0;
    for (; *block; block++)
        if (*block != ' ' && (at == name.length || name.bytes[at++] != *block))
            return false;
    return at == name.length;
}

static const char *block_named(Translator *translator, Text name) {
    static const char *const RENAMED[][2] = {
        {"Greek", "GreekandCoptic"},
        {"CombiningMarksforSymbols", "CombiningDiacriticalMarksforSymbols"}};
    if (text_is(name, "PrivateUse"))
        return "\\x{E000}-\\x{F8FF}\\x{F0000}-\\x{10FFFD}";
    for (size_t i = 0; i < COUNT_OF(RENAMED); i++)
        name = text_is(name, RENAMED[i][0]) ? text_of(RENAMED[i][1]) : name;
    const uc_block_t *blocks;
    size_t count;
    uc_all_blocks(&blocks, &count);
    task_tick(translator->run->task, count);
    for (const uc_block_t *block = blocks; block < blocks + count; block++)
        if (block_has_name(block->name, name))
            return block->start >= 0xD800 && block->start < 0xE000
                       ? "\\p{Cs}"
                       : text_format(translator->run->arena, "\\x{%X}-\\x{%X}", block->start,
                                     block->end)
                             .bytes;
    refuse(translator, "Unicode has no block of that name");
}

static const char *property(Translator *translator) {
    if (!take(translator, '{') || !memchr(translator->rest.bytes, '}', translator->rest.length))
        refuse(translator, "\\p needs a name in braces");
    Text name = text_next_field(&translator->rest, '}');
    if (text_starts_with(name, TEXT("Is")))
        return block_named(translator, text_from(name, 2));
    Text categories = TEXT("L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po "
                           "Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn");
    for (Text category; text_next_word(&categories, &category);)
        if (text_equal(category, name))
            return text_format(translator->run->arena, "\\p{%.*s}", TEXT_ARGUMENTS(name)).bytes;
    refuse(translator, "Unicode has no category of that name");
}

/* What follows a backslash: a character, or else A_CLASS. */
static int32_t escape(Translator *translator, Class *class) {
    static const char LETTERS[] = "sicdw";
    static const Class CLASSES[] = {{" \\t\\n\\r", false},
                                    {NAME_STARTS, false},
                                    {NAME_CHARACTERS, false},
                                    {"\\p{Nd}", false},
                                    {"\\p{P}\\p{Z}\\p{C}", true}};
    int32_t letter = next_character(translator);
    if (letter == 'n' || letter == 'r' || letter == 't')
        return letter == 'n' ? '\n' : letter == 'r' ? '\r' : '\t';
    if (letter > 0 && letter < 0x80 && strchr("\\|.?*+(){}$-[]^", letter))
        return letter;
    const char *known = letter < 0x80 && isalpha(letter) ? strchr(LETTERS, tolower(letter)) : NULL;
    if (!known && letter != 'p' && letter != 'P')
        refuse(translator, "XQuery's dialect lacks one of its escapes, as it does \\b");
    *class = known ? CLASSES[known - LETTERS] : (Class){property(translator), false};
    class->is_negated ^= letter < 'a';
    return A_CLASS;
}

static int32_t class_member(Translator *translator, Class *class) {
    int32_t character = next_character(translator);
    if (character == '[')
        refuse(translator, "a [ within brackets needs a backslash");
    return character == '\\' ? escape(translator, class) : character;
}

static bool is_range_next(const Translator *translator) {
    return peek(translator, 0) == '-' && peek(translator, 1) != '[' && peek(translator, 1) != ']' &&
           !(peek(translator, 1) == '-' && peek(translator, 2) == '[');
}

/* Reads up to a closing bracket or a subtraction. PCRE2's brackets cannot hold a negated class, so
 * those become `others`, alternatives that each end in |. */
static void class_members(Translator *translator, Buffer *plain, Buffer *others) {
    while (peek(translator, 0) != ']' &&
           !(peek(translator, 0) == '-' && peek(translator, 1) == '[')) {
        Class class = {0};
        bool is_hyphen = peek(translator, 0) == '-';
        int32_t first = class_member(translator, &class);
        if (first == A_CLASS)
            buffer_format(class.is_negated ? others : plain, class.is_negated ? "[^%s]|" : "%s",
                          class.inside);
        else
            add_literal(plain, first);
        if (!is_range_next(translator))
            continue;
        take(translator, '-');
        is_hyphen |= peek(translator, 0) == '-';
        int32_t last = class_member(translator, &class);
        if (first == A_CLASS || last < first || is_hyphen)
            refuse(translator, "a range must run from a character to a later one");
        buffer_add_byte(plain, '-');
        add_literal(plain, last);
    }
    if (!plain->length && !others->length)
        refuse(translator, "its brackets are empty");
}

/* What follows an opening bracket. */
static void bracketed_class(Translator *translator) {
    Buffer plain = run_buffer(translator->run);
    Buffer others = run_buffer(translator->run);
    Buffer *out = &translator->out;
    bool is_negated = take(translator, '^');
    class_members(translator, &plain, &others);
    bool subtracts = take(translator, '-') && take(translator, '[');
    if (subtracts) {
        if (++translator->depth > DEEPEST)
            refuse(translator, "it nests too deep");
        buffer_add_string(out, "(?:(?!");
        bracketed_class(translator);
        buffer_add_byte(out, ')');
        translator->depth--;
    }
    if (!take(translator, ']'))
        refuse(translator, "a [ is not closed");
    buffer_add_string(out, !others.length ? "" : is_negated ? "(?:(?!" : "(?:");
    buffer_add(out, text_slice(buffer_text(&others), 0, others.length - !plain.length));
    buffer_add_string(out, !plain.length ? "" : is_negated && !others.length ? "[^" : "[");
    buffer_add(out, buffer_text(&plain));
    buffer_add_string(out, plain.length ? "]" : "");
    buffer_add_string(out, !others.length ? "" : is_negated ? ")(?s:.))" : ")");
    buffer_add_string(out, subtracts ? ")" : "");
}

static void back_reference(Translator *translator) {
    size_t group = (size_t)(next_character(translator) - '0');
    while (isdigit(peek(translator, 0)) &&
           group * 10 + (size_t)(peek(translator, 0) - '0') <= translator->closed.count)
        group = group * 10 + (size_t)(next_character(translator) - '0');
    if (!group || group > translator->closed.count || !translator->closed.items[group - 1])
        refuse(translator, "it refers back to a group that is not closed by then");
    buffer_format(&translator->out, "\\g{%zu}", group);
}

static void branches(Translator *translator, size_t group);

static void bracketed_group(Translator *translator, size_t parent) {
    Arena *arena = translator->run->arena;
    bool captures = !take(translator, '?');
    if (!captures && !take(translator, ':'))
        refuse(translator, "XQuery's dialect has (?: but no other (?");
    if (++translator->depth > DEEPEST)
        refuse(translator, "it nests too deep");
    if (captures) {
        VECTOR_PUSH(arena, &translator->result->parents, parent);
        VECTOR_PUSH(arena, &translator->closed, false);
    }
    size_t group = captures ? translator->closed.count : parent;
    buffer_add_string(&translator->out, captures ? "(" : "(?:");
    branches(translator, group);
    if (!take(translator, ')'))
        refuse(translator, "a ( is not closed");
    buffer_add_byte(&translator->out, ')');
    if (captures)
        translator->closed.items[group - 1] = true;
    translator->depth--;
}

static void atom(Translator *translator, size_t group) {
    Buffer *out = &translator->out;
    Class class = {0};
    int32_t character = next_character(translator);
    if (character == '(')
        bracketed_group(translator, group);
    else if (character == '[')
        bracketed_class(translator);
    else if (character == '.')
        buffer_add_string(out, translator->dots_match_all ? "(?s:.)" : "[^\\n\\r]");
    else if (character == '^')
        buffer_add_string(out, translator->is_multiline ? "(?:\\A|(?<=\\n)(?!\\z))" : "(?:\\A)");
    else if (character == '$')
        buffer_add_string(out, translator->is_multiline ? "(?:(?=\\n)|\\z(?<!\\n))" : "(?:\\z)");
    else if (character > 0 && character < 0x80 && strchr("?*+{}]", character))
        refuse(translator, "one of ? * + { } ] has nothing to apply to; put a backslash before it");
    else if (character == '\\' && isdigit(peek(translator, 0)))
        back_reference(translator);
    else if (character == '\\' && (character = escape(translator, &class)) == A_CLASS)
        buffer_format(out, "[%s%s]", class.is_negated ? "^" : "", class.inside);
    else
        add_literal(out, character);
}

static void quantifier(Translator *translator) {
    Text start = translator->rest;
    if (take(translator, '{')) {
        bool has_least = isdigit(peek(translator, 0));
        for (bool after_comma = false;
             isdigit(peek(translator, 0)) || (peek(translator, 0) == ',' && !after_comma);)
            after_comma |= next_character(translator) == ',';
        if (!has_least || !take(translator, '}'))
            refuse(translator, "a count is written {2}, {2,} or {2,5}");
    } else if (!take(translator, '?') && !take(translator, '*') && !take(translator, '+')) {
        return;
    }
    take(translator, '?');
    buffer_add(&translator->out, text_slice(start, 0, start.length - translator->rest.length));
}

static void branches(Translator *translator, size_t group) {
    while (translator->rest.length && peek(translator, 0) != ')') {
        run_step(translator->run);
        if (take(translator, '|')) {
            buffer_add_byte(&translator->out, '|');
        } else {
            atom(translator, group);
            quantifier(translator);
        }
    }
}

/* For the flag x. Space within brackets stays. */
static Text without_space(Run *run, Text pattern) {
    Buffer out = run_buffer(run);
    size_t depth = 0;
    bool is_escaped = false;
    for (size_t i = 0; i < pattern.length; i++) {
        char byte = pattern.bytes[i];
        if (!depth && text_is_space(byte))
            continue;
        buffer_add_byte(&out, byte);
        depth += !is_escaped && byte == '[';
        depth -= !is_escaped && byte == ']' && depth;
        is_escaped = !is_escaped && byte == '\\';
    }
    return buffer_text(&out);
}

static bool has_flag(Text flags, char flag) {
    return flags.length && memchr(flags.bytes, flag, flags.length);
}

SchemaRegex schema_regex_compile(Run *run, Text pattern, Text flags) {
    for (size_t i = 0; i < flags.length; i++)
        if (!has_flag(TEXT("smixq"), flags.bytes[i]))
            run_fail(run, "FORX0001", "the flags are s, m, i, x and q, not \"%.*s\"",
                     TEXT_BRIEF(flags));
    SchemaRegex result = {.is_literal = has_flag(flags, 'q')};
    Translator translator = {
        run,     pattern,   pattern, has_flag(flags, 's'), has_flag(flags, 'm'), run_buffer(run),
        &result, .depth = 0};
    while (result.is_literal && translator.rest.length)
        add_literal(&translator.out, next_character(&translator));
    if (has_flag(flags, 'x'))
        translator.rest = without_space(run, translator.rest);
    branches(&translator, 0);
    if (translator.rest.length)
        refuse(&translator, "a ) closes nothing");
    result.regex = regex_prepare(run->executor, buffer_text(&translator.out), has_flag(flags, 'i'));
    if (!result.regex)
        refuse(&translator, "it is too large, or has a count that is too large or runs backwards");
    return result;
}
