/* Which characters XML 1.0 (fifth edition) allows, in text and in names. */
#pragma once

#include "base/text.h"

static inline bool xml_is_character(int32_t character) {
    if (character < ' ')
        return character == '\t' || character == '\n' || character == '\r';
    return character < 0xD800 || (character >= 0xE000 && character < 0xFFFE) ||
           (character >= 0x10000 && character <= 0x10FFFF);
}

/* These are about names without a colon. */
bool xml_is_name_start(int32_t character);
bool xml_is_name_character(int32_t character);
/* The length of the name that `text` starts with, which may be 0. */
size_t xml_name_length(Text text);

static inline bool xml_is_name(Text text) {
    return text.length && xml_name_length(text) == text.length;
}
