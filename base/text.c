#include "base/text.h"

#include "base/sort.h"

#include "base/memory.h"

#include <ctype.h>
#include <stdio.h>
#include <strings.h>
#include <utf8proc.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

int text_compare(Text a, Text b) {
    size_t shared = MIN(a.length, b.length);
    int order = shared ? memcmp(a.bytes, b.bytes, shared) : 0;
    return order ? order : (a.length > b.length) - (a.length < b.length);
}

bool text_is_any_case(Text text, const char *string) {
    return text.length == strlen(string) && text_ends_with_any_case(text, string);
}

bool text_ends_with_any_case(Text text, const char *suffix) {
    size_t length = strlen(suffix);
    return text.length >= length &&
           strncasecmp(text.bytes + text.length - length, suffix, length) == 0;
}

uint64_t text_hash(Text text) {
    return XXH3_64bits(text.length ? text.bytes : "", text.length);
}

Text text_trim(Text text) {
    while (text.length && text_is_space(text.bytes[0]))
        text = text_from(text, 1);
    while (text.length && text_is_space(text.bytes[text.length - 1]))
        text.length--;
    return text;
}

bool text_next_word(Text *rest, Text *word) {
    size_t start = 0;
    while (start < rest->length && text_is_space(rest->bytes[start]))
        start++;
    size_t end = start;
    while (end < rest->length && !text_is_space(rest->bytes[end]))
        end++;
    if (end == start)
        return false;
    *word = text_slice(*rest, start, end);
    *rest = text_from(*rest, end);
    return true;
}

Text text_next_field(Text *rest, char separator) {
    if (!rest->length)
        return TEXT("");
    const char *found = memchr(rest->bytes, separator, rest->length);
    Text field = found ? text_slice(*rest, 0, (size_t)(found - rest->bytes)) : *rest;
    *rest = text_from(*rest, field.length + (found != NULL));
    return field;
}

Text text_copy(Arena *arena, Text text) {
    char *bytes = arena_allocate(arena, text.length + 1, 1);
    if (text.length)
        memcpy(bytes, text.bytes, text.length);
    bytes[text.length] = '\0';
    return (Text){bytes, text.length};
}

Text text_format(Arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    size_t length = (size_t)vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *bytes = arena_allocate(arena, length + 1, 1);
    va_start(arguments, format);
    vsnprintf(bytes, length + 1, format, arguments);
    va_end(arguments);
    return (Text){bytes, length};
}

size_t text_distance(Text a, Text b, size_t limit) {
    /* The table is on the stack, and nobody mistypes a longer name by hand. */
    enum { LONGEST_COMPARED = 64 };
    if (a.length > LONGEST_COMPARED || b.length > LONGEST_COMPARED || a.length > b.length + limit ||
        b.length > a.length + limit)
        return limit + 1;
    uint8_t cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1];
    for (size_t i = 0; i <= a.length; i++) {
        for (size_t j = 0; j <= b.length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = (uint8_t)(i + j);
                continue;
            }
            bool differ = tolower((uint8_t)a.bytes[i - 1]) != tolower((uint8_t)b.bytes[j - 1]);
            int best = MIN(cost[i - 1][j - 1] + differ, MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            bool swapped = i > 1 && j > 1 && a.bytes[i - 1] == b.bytes[j - 2] &&
                           a.bytes[i - 2] == b.bytes[j - 1];
            cost[i][j] = (uint8_t)(swapped ? MIN(best, cost[i - 2][j - 2] + 1) : best);
        }
    }
    return cost[a.length][b.length];
}

int32_t text_next_character(Text *rest) {
    int32_t character = (uint8_t)rest->bytes[0];
    utf8proc_ssize_t length = 1;
    if (character >= 0x80)
        length = utf8proc_iterate((const uint8_t *)rest->bytes, (utf8proc_ssize_t)rest->length,
                                  &character);
    *rest = text_from(*rest, length > 0 ? (size_t)length : 1);
    return length > 0 ? character : INVALID_CHARACTER;
}

size_t text_valid_length(Text text) {
    for (Text rest = text; rest.length;) {
        uint64_t word;
        if (rest.length >= sizeof word) {
            memcpy(&word, rest.bytes, sizeof word);
            if (!(word & 0x8080808080808080)) {
                rest = text_from(rest, sizeof word);
                continue;
            }
        }
        size_t valid = text.length - rest.length;
        if (text_next_character(&rest) == INVALID_CHARACTER)
            return valid;
    }
    return text.length;
}

size_t text_character_count(Text text) {
    size_t count = 0;
    for (size_t i = 0; i < text.length; i++)
        count += (text.bytes[i] & 0xC0) != 0x80;
    return count;
}

void text_locate_error(Text text, size_t offset, Error *error) {
    size_t line = 1;
    size_t line_start = 0;
    for (size_t i = 0; i < offset; i++) {
        if (text.bytes[i] == '\n') {
            line++;
            line_start = i + 1;
        }
    }
    error_locate(error, line, 1 + text_character_count(text_slice(text, line_start, offset)));
}

int text_order(const void *a, const void *b) {
    return text_compare(*(const Text *)a, *(const Text *)b);
}

void text_sort_unique(Arena *arena, TextList *texts) {
    sort_items(arena, texts->items, texts->count, sizeof(Text), text_order);
    size_t kept = 0;
    for (size_t i = 0; i < texts->count; i++)
        if (!kept || !text_equal(texts->items[kept - 1], texts->items[i]))
            texts->items[kept++] = texts->items[i];
    texts->count = kept;
}

Text text_replace_invalid(char *string) {
    Text text = text_of(string);
    for (size_t at = 0; (at += text_valid_length(text_from(text, at))) < text.length;)
        string[at] = '?';
    return text;
}
