#include "format/xml/dtd_digest.h"

#include "base/simd.h"

#include <assert.h>

/* With these as character references, a literal is read back as the very same text. */
static void add_literal(Buffer *digest, Text text) {
    buffer_add(digest, TEXT(" \""));
    for (size_t i = 0; i < text.length; i++) {
        if (strchr("&%<\"\t\n\r", text.bytes[i]))
            buffer_format(digest, "&#%d;", text.bytes[i]);
        else
            buffer_add_byte(digest, text.bytes[i]);
    }
    buffer_add_byte(digest, '"');
}

void dtd_digest_entity(Buffer *digest, const char *name, Text replacement) {
    buffer_format(digest, "<!ENTITY %s", name);
    add_literal(digest, replacement);
    buffer_add_byte(digest, '>');
}

void dtd_digest_external_entity(Buffer *digest, const char *name, const char *identifier,
                                const char *notation) {
    char quote = strchr(identifier, '"') ? '\'' : '"';
    buffer_format(digest, "<!ENTITY %s SYSTEM %c%s%c%s%s>", name, quote, identifier, quote,
                  notation ? " NDATA " : "", notation ? notation : "");
}

/* Without validation, a list of choices only has its value's spaces normalised, as a token has. */
void dtd_digest_attribute(Buffer *digest, const char *element, const char *attribute,
                          const char *type, const char *fallback) {
    if (!fallback && strcmp(type, "CDATA") == 0)
        return;
    buffer_format(digest, "<!ATTLIST %s %s %s", element, attribute,
                  strchr(type, '(') ? "NMTOKEN" : type);
    if (fallback)
        add_literal(digest, text_of(fallback));
    else
        buffer_add(digest, TEXT(" #IMPLIED"));
    buffer_add_byte(digest, '>');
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

static Text next_declaration(Text *rest) {
    size_t length = 0;
    for (char quote = 0; rest->bytes[length] != '>' || quote; length++) {
        char byte = rest->bytes[length];
        if (byte == quote)
            quote = 0;
        else if (!quote && (byte == '"' || byte == '\''))
            quote = byte;
        assert(length + 1 < rest->length);
    }
    Text declaration = text_slice(*rest, 0, length + 1);
    *rest = text_from(*rest, length + 1);
    return declaration;
}

/* Without entities, an element can occur only where the document spells its name. */
Text dtd_digest_for(Arena *arena, Text digest, Text document) {
    const Text opening = TEXT("<!ATTLIST ");
    if (uses_entities(document))
        return digest;
    Buffer needed = buffer_in(arena);
    Text element = TEXT("");
    bool occurs = false;
    while (digest.length) {
        Text declaration = next_declaration(&digest);
        if (!text_starts_with(declaration, opening))
            continue;
        Text words = text_from(declaration, opening.length);
        Text name = text_next_field(&words, ' ');
        if (!text_equal(name, element))
            occurs = simd()->find(document, name) != NULL;
        element = name;
        if (occurs)
            buffer_add(&needed, declaration);
    }
    return buffer_text(&needed);
}
