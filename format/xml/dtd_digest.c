#include "format/xml/dtd_digest.h"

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
