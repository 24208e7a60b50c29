#include "xquery/functions/json_escapes.h"

#include "base/xml_characters.h"

#include <ctype.h>

static const char LETTERS[] = "bfnrt\\/\"";
static const char MEANINGS[] = "\b\f\n\r\t\\/\"";

/* The value of a `\uXXXX` that the text starts with, or -1. */
static int32_t code_unit(Text text) {
    if (text.length < 6 || !text_starts_with(text, TEXT("\\u")))
        return -1;
    int32_t unit = 0;
    for (size_t i = 2; i < 6; i++) {
        if (!isxdigit((unsigned char)text.bytes[i]))
            return -1;
        unit = unit * 16 + (text_is_digit(text.bytes[i]) ? text.bytes[i] - '0'
                                                         : (text.bytes[i] | ' ') - 'a' + 10);
    }
    return unit;
}

int32_t json_escape_read(Text *rest) {
    const char *letter =
        rest->length > 1 && rest->bytes[1] ? strchr(LETTERS, rest->bytes[1]) : NULL;
    int32_t unit = letter ? MEANINGS[letter - LETTERS] : code_unit(*rest);
    if (unit < 0)
        return unit;
    *rest = text_from(*rest, letter ? 2 : 6);
    int32_t low = unit >= 0xD800 && unit < 0xDC00 ? code_unit(*rest) : -1;
    if (low < 0xDC00 || low >= 0xE000)
        return unit;
    *rest = text_from(*rest, 6);
    return 0x10000 + ((unit - 0xD800) << 10) + (low - 0xDC00);
}

void json_escape_write(int32_t character, Buffer *out) {
    const char *meaning =
        character && (character < ' ' || character == '\\') ? strchr(MEANINGS, character) : NULL;
    if (meaning)
        buffer_format(out, "\\%c", LETTERS[meaning - MEANINGS]);
    else if (!xml_is_character(character) || (character >= 0x7F && character <= 0x9F))
        buffer_format(out, "\\u%04X", (unsigned)character);
    else
        buffer_add_character(out, character);
}
