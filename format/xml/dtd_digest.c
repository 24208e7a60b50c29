#include "format/xml/dtd_digest.h"

#include <string.h>

/* With these as character references, a literal is read back as the very same text, and the first
 * > ends its declaration. */
static void add_literal(Buffer *digest, Text text) {
    buffer_add(digest, TEXT(" \""));
    for (size_t i = 0; i < text.length; i++) {
        if (strchr("&%<>\"\t\n\r", text.bytes[i]))
            buffer_format(digest, "&#%d;", text.bytes[i]);
        else
            buffer_add_byte(digest, text.bytes[i]);
    }
    buffer_add_byte(digest, '"');
}

DtdDigest dtd_digest_begin(Arena *arena) {
    return (DtdDigest){buffer_in(arena), buffer_in(arena)};
}

void dtd_digest_entity(DtdDigest *digest, const char *name, Text replacement) {
    buffer_format(&digest->entities, "<!ENTITY %s", name);
    add_literal(&digest->entities, replacement);
    buffer_add_byte(&digest->entities, '>');
}

void dtd_digest_external_entity(DtdDigest *digest, const char *name, const char *identifier,
                                const char *notation) {
    char quote = strchr(identifier, '"') ? '\'' : '"';
    buffer_format(&digest->entities, "<!ENTITY %s SYSTEM %c%s%c%s%s>", name, quote, identifier,
                  quote, notation ? " NDATA " : "", notation ? notation : "");
}

/* Without validation, a list of choices only has its value's spaces normalised, as a token has. */
void dtd_digest_attribute(DtdDigest *digest, const char *element, const char *attribute,
                          const char *type, const char *fallback) {
    if (!fallback && strcmp(type, "CDATA") == 0)
        return;
    Buffer *out = &digest->attributes;
    buffer_format(out, "<!ATTLIST %s %s %s", element, attribute,
                  strchr(type, '(') ? "NMTOKEN" : type);
    if (fallback)
        add_literal(out, text_of(fallback));
    else
        buffer_add(out, TEXT(" #IMPLIED"));
    buffer_add_byte(out, '>');
}

/* Defaults were expanded when they were read, so the attributes can come before the entities. */
Text dtd_digest_finish(DtdDigest *digest) {
    buffer_add(&digest->attributes, buffer_text(&digest->entities));
    return buffer_text(&digest->attributes);
}

static bool uses_entities(Text document) {
    static const char *const PREDEFINED[] = {"#", "amp;", "lt;", "gt;", "quot;", "apos;"};
    for (text_next_field(&document, '&'); document.length; text_next_field(&document, '&')) {
        size_t i = 0;
        while (i < COUNT_OF(PREDEFINED) && !text_starts_with(document, text_of(PREDEFINED[i])))
            i++;
        if (i == COUNT_OF(PREDEFINED))
            return true;
    }
    return false;
}

/* A Bloom filter of element names. A record has some dozens, so few others pass, and one that does
 * only costs the time to read its declarations. */
enum { NAME_FILTER_BITS = 2048 };

typedef struct {
    uint8_t bits[NAME_FILTER_BITS / 8];
} NameFilter;

static size_t bit_of(Text name) {
    return text_hash(name) % NAME_FILTER_BITS;
}

/* It takes what looks like a start tag in a comment or a CDATA section for one. */
static NameFilter elements_in(Text document) {
    NameFilter filter = {0};
    const char *end = document.bytes + document.length;
    for (const char *at = document.bytes; (at = memchr(at, '<', (size_t)(end - at)));) {
        const char *name = ++at;
        while (at < end && (uint8_t)*at > ' ' && *at != '>' && *at != '/' && *at != '<')
            at++;
        if (at > name) {
            size_t bit = bit_of((Text){name, (size_t)(at - name)});
            filter.bits[bit / 8] |= (uint8_t)(1 << bit % 8);
        }
    }
    return filter;
}

/* Without entities, an element can occur only where the document has its start tag. */
Text dtd_digest_for(Arena *arena, Text digest, Text document) {
    const Text opening = TEXT("<!ATTLIST ");
    if (uses_entities(document))
        return digest;
    NameFilter elements = elements_in(document);
    Buffer needed = buffer_in(arena);
    while (text_starts_with(digest, opening)) {
        Text declaration = text_next_field(&digest, '>');
        Text words = text_from(declaration, opening.length);
        size_t bit = bit_of(text_next_field(&words, ' '));
        if (elements.bits[bit / 8] >> bit % 8 & 1)
            buffer_add(&needed, (Text){declaration.bytes, declaration.length + 1});
    }
    return buffer_text(&needed);
}
