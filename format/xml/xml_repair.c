#include "format/xml/xml_repair.h"
#include "base/xml_characters.h"
#include "format/xml/html_entities.h"
#include "format/xml/xml_lexer.h"

#include <ctype.h>
#include <stdlib.h>

/* An escape is U+3007, which both editions allow anywhere in a name, and six hexadecimal digits. */
#define ESCAPE "\xE3\x80\x87"
enum { ESCAPE_DIGITS = 6 };

typedef struct {
    XmlLexer lexer;
    XmlRepairs repairs;
    Buffer *out;

    bool in_body;
    XmlToken root; /* its start tag, while the prolog is on its way */
} Repairer;

static void note(Repairer *repairer, MendKind kind, const char *byte) {
    mends_note(repairer->repairs.mends, kind, xml_lexer_place(&repairer->lexer, byte).line);
}

/* UTF-8 has no surrogates, but some programs write them as if it had. */
static bool starts_with_surrogate(Text text) {
    return text.length >= 3 && (uint8_t)text.bytes[0] == 0xED && (text.bytes[1] & 0xE0) == 0xA0 &&
           (text.bytes[2] & 0xC0) == 0x80;
}

/* The length of the forbidden character that `text` starts with, or 0. */
static size_t forbidden_length(Text text) {
    if (starts_with_surrogate(text))
        return 3;
    Text rest = text;
    int32_t character = text_next_character(&rest);
    return character == INVALID_CHARACTER || xml_is_character(character)
               ? 0
               : text.length - rest.length;
}

static void copy_characters(Repairer *repairer, Text text) {
    size_t copied = 0;
    for (size_t i = 0; i < text.length && repairer->repairs.mends; i++) {
        uint8_t byte = (uint8_t)text.bytes[i];
        size_t length =
            byte < ' ' || byte == 0xED || byte == 0xEF ? forbidden_length(text_from(text, i)) : 0;
        if (!length)
            continue;
        buffer_add(repairer->out, text_slice(text, copied, i));
        buffer_add_character(repairer->out, REPLACEMENT_CHARACTER);
        note(repairer, MEND_CHARACTER, text.bytes + i);
        copied = i + length;
    }
    buffer_add(repairer->out, text_from(text, copied));
}

/* For markup outside quotes. What may not stand in a name is left for expat to refuse. */
static void copy_names(const Repairer *repairer, Text text, Buffer *out) {
    bool in_name = false;
    while (text.length && repairer->repairs.escapes_names) {
        Text before = text;
        int32_t character = text_next_character(&text);
        in_name = (in_name ? xml_is_name_character : xml_is_name_start)(character);
        if (in_name && character >= 0x80)
            buffer_format(out, ESCAPE "%0*X", ESCAPE_DIGITS, (unsigned)character);
        else
            buffer_add(out, text_slice(before, 0, before.length - text.length));
    }
    buffer_add(out, text);
}

Text xml_repair_unescape(Arena *arena, Text text) {
    const size_t length = sizeof ESCAPE - 1 + ESCAPE_DIGITS;
    Buffer out = buffer_in(arena);
    for (const char *escape;
         (escape = memmem(text.bytes, text.length, ESCAPE, sizeof ESCAPE - 1));) {
        size_t at = (size_t)(escape - text.bytes);
        char digits[ESCAPE_DIGITS + 1] = "";
        if (at + length <= text.length)
            memcpy(digits, escape + sizeof ESCAPE - 1, ESCAPE_DIGITS);
        int32_t character = (int32_t)strtol(digits, NULL, 16);
        bool is_escape =
            strspn(digits, "0123456789ABCDEF") == ESCAPE_DIGITS && xml_is_name_character(character);
        buffer_add(&out, text_slice(text, 0, at + !is_escape));
        if (is_escape)
            buffer_add_character(&out, character);
        text = text_from(text, at + (is_escape ? length : 1));
    }
    if (!out.length)
        return text;
    buffer_add(&out, text);
    return text_of(buffer_string(&out));
}

typedef struct {
    size_t length;     /* 0 if it is a bare ampersand */
    Text entity;       /* empty for a character reference */
    int32_t character; /* -1 if it is beyond Unicode */
} Reference;

static Reference reference_at(Text text) {
    if (!text_starts_with(text, TEXT("&#"))) {
        size_t end = 1 + xml_name_length(text_from(text, 1));
        bool closed = end > 1 && end < text.length && text.bytes[end] == ';';
        return (Reference){closed ? end + 1 : 0, text_slice(text, 1, end), 0};
    }
    bool hexadecimal = text_starts_with(text, TEXT("&#x"));
    size_t first = hexadecimal ? 3 : 2;
    size_t end = first;
    while (end < text.length && (hexadecimal ? isxdigit : isdigit)((unsigned char)text.bytes[end]))
        end++;
    if (end == first || end == text.length || text.bytes[end] != ';')
        return (Reference){0};
    unsigned long value = strtoul(text.bytes + first, NULL, hexadecimal ? 16 : 10);
    return (Reference){end + 1, TEXT(""), value > 0x10FFFF ? -1 : (int32_t)value};
}

static void write_reference(Repairer *repairer, int32_t character) {
    buffer_format(repairer->out, "&#%d;", (int)character);
}

/* Returns how many bytes of `text` it took. */
static size_t mend_character(Repairer *repairer, Text text, Reference reference) {
    Text after = text_from(text, reference.length);
    Reference low = text_starts_with(after, TEXT("&#")) ? reference_at(after) : (Reference){0};
    bool is_pair = reference.character >= 0xD800 && reference.character < 0xDC00 &&
                   low.character >= 0xDC00 && low.character <= 0xDFFF;
    note(repairer, is_pair ? MEND_SURROGATES : MEND_CHARACTER, text.bytes);
    write_reference(repairer, is_pair ? 0x10000 + ((reference.character - 0xD800) << 10) +
                                            (low.character - 0xDC00)
                                      : REPLACEMENT_CHARACTER);
    return reference.length + (is_pair ? low.length : 0);
}

/* False unless the entity is one of HTML's that the document does not have. */
static bool mend_entity(Repairer *repairer, Text name) {
    int32_t characters[HTML_ENTITY_LONGEST];
    const XmlRepairs *repairs = &repairer->repairs;
    size_t count =
        repairs->declares(repairs->context, name) ? 0 : html_entity_find(name, characters);
    for (size_t i = 0; i < count; i++)
        write_reference(repairer, characters[i]);
    if (count)
        note(repairer, MEND_ENTITY, name.bytes);
    return count > 0;
}

/* `text` starts with an ampersand. Returns how many bytes it took. */
static size_t copy_reference(Repairer *repairer, Text text) {
    Reference reference = reference_at(text);
    bool mends = repairer->repairs.mends && repairer->in_body;
    if (!reference.length) {
        buffer_add(repairer->out, mends ? TEXT("&amp;") : TEXT("&"));
        if (mends)
            note(repairer, MEND_AMPERSAND, text.bytes);
        return 1;
    }
    if (mends && !reference.entity.length && !xml_is_character(reference.character))
        return mend_character(repairer, text, reference);
    if (!mends || !reference.entity.length || !mend_entity(repairer, reference.entity))
        copy_names(repairer, text_slice(text, 0, reference.length), repairer->out);
    return reference.length;
}

/* For character data, and for what stands in quotes. */
static void copy_text(Repairer *repairer, Text text) {
    for (const char *ampersand; (ampersand = memchr(text.bytes, '&', text.length));) {
        size_t at = (size_t)(ampersand - text.bytes);
        copy_characters(repairer, text_slice(text, 0, at));
        text = text_from(text, at + copy_reference(repairer, text_from(text, at)));
    }
    copy_characters(repairer, text);
}

/* For a tag or a declaration. */
static void copy_markup(Repairer *repairer, Text text) {
    while (text.length) {
        size_t plain = 0;
        while (plain < text.length && text.bytes[plain] != '"' && text.bytes[plain] != '\'')
            plain++;
        copy_names(repairer, text_slice(text, 0, plain), repairer->out);
        text = text_from(text, plain);
        const char *close =
            text.length ? memchr(text.bytes + 1, text.bytes[0], text.length - 1) : NULL;
        size_t quoted = close ? (size_t)(close - text.bytes) + 1 : text.length;
        copy_text(repairer, text_slice(text, 0, quoted));
        text = text_from(text, quoted);
    }
}

static void copy_token(Repairer *repairer, XmlToken token) {
    if (token.kind == XML_TOKEN_COMMENT || token.kind == XML_TOKEN_CDATA) {
        copy_characters(repairer, token.text);
    } else if (token.kind == XML_TOKEN_INSTRUCTION) {
        size_t target_end = 2 + xml_name_length(text_from(token.text, 2));
        copy_names(repairer, text_slice(token.text, 0, target_end), repairer->out);
        copy_characters(repairer, text_from(token.text, target_end));
    } else if (token.kind == XML_TOKEN_TEXT && repairer->in_body) {
        copy_text(repairer, token.text);
    } else {
        copy_markup(repairer, token.text);
    }
}

/* A piece ends with the prolog, so that the parser has seen the DTD before the body is mended. */
static bool fill_repaired(void *state, Buffer *out) {
    Repairer *repairer = state;
    repairer->out = out;
    size_t before = out->length;
    if (repairer->root.kind)
        copy_token(repairer, repairer->root);
    repairer->root.kind = XML_TOKEN_NONE;
    while (out->length - before < INPUT_PIECE) {
        XmlToken token = xml_lexer_next(&repairer->lexer);
        if (!token.kind)
            return out->length > before;
        if (!repairer->in_body &&
            (token.kind == XML_TOKEN_START || token.kind == XML_TOKEN_EMPTY)) {
            repairer->in_body = true;
            repairer->root = token;
            break;
        }
        copy_token(repairer, token);
    }
    return true;
}

Input *xml_repair_open(Task *task, Input *input, XmlRepairs repairs, uint64_t line) {
    if (!repairs.escapes_names && !repairs.mends)
        return input;
    Repairer *repairer = ARENA_NEW(&task->arena, Repairer);
    *repairer = (Repairer){.lexer = xml_lexer_begin(task, input, line), .repairs = repairs};
    return input_create(task, fill_repaired, repairer);
}

/* expat stops at a bare ampersand's first byte that cannot go on with a reference. */
bool xml_repair_would_mend(Text text, size_t offset) {
    if (offset < text.length && forbidden_length(text_from(text, offset)))
        return true;
    size_t start = offset;
    while (start && (isalnum((unsigned char)text.bytes[start - 1]) ||
                     (text.bytes[start - 1] && strchr("#_-.", text.bytes[start - 1]))))
        start--;
    return start && text.bytes[start - 1] == '&';
}
