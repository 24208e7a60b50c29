/* A text: borrowed bytes with a length. It may hold NUL and need not end in one. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

#include <string.h>

typedef struct {
    const char *bytes;
    size_t length;
} Text;

typedef VECTOR(Text) TextList;

#define TEXT(literal) ((Text){"" literal, sizeof(literal) - 1})

/* The arguments for "%.*s". */
#define TEXT_ARGUMENTS(text) (int)(text).length, (text).bytes

/* The same for a user's text in a message, which must leave room for the rest of the sentence. */
#define TEXT_BRIEF(text) (int)((text).length < 200 ? (text).length : 200), (text).bytes

static inline Text text_of(const char *string) {
    return (Text){string ? string : "", string ? strlen(string) : 0};
}

static inline bool text_equal(Text a, Text b) {
    return a.length == b.length && (a.length == 0 || memcmp(a.bytes, b.bytes, a.length) == 0);
}

static inline bool text_is(Text text, const char *string) {
    return text_equal(text, text_of(string));
}

static inline Text text_slice(Text text, size_t from, size_t to) {
    return (Text){text.bytes + from, to - from};
}

static inline Text text_from(Text text, size_t from) {
    return text_slice(text, from, text.length);
}

static inline bool text_starts_with(Text text, Text prefix) {
    return text.length >= prefix.length && text_equal(text_slice(text, 0, prefix.length), prefix);
}

static inline bool text_ends_with(Text text, Text suffix) {
    return text.length >= suffix.length &&
           text_equal(text_from(text, text.length - suffix.length), suffix);
}

/* Whitespace as XML and JSON both define it. */
static inline bool text_is_space(char byte) {
    return byte == ' ' || byte == '\n' || byte == '\t' || byte == '\r';
}

static inline bool text_is_digit(char byte) {
    return byte >= '0' && byte <= '9';
}

/* By bytes, which for UTF-8 is by code points. */
int text_compare(Text a, Text b);
/* The same for qsort and bsearch, on items that are Text. */
int text_order(const void *a, const void *b);

/* Sorts the list and drops its repeats. */
void text_sort_unique(Arena *arena, TextList *texts);

/* These two ignore the case of ASCII letters. */
bool text_is_any_case(Text text, const char *string);
bool text_ends_with_any_case(Text text, const char *suffix);
uint64_t text_hash(Text text);
Text text_trim(Text text);

/* Takes the next word of a list separated by whitespace off `rest`; false at the end. */
bool text_next_word(Text *rest, Text *word);

/* Returns the text before the next `separator`, and removes both from `rest`. */
Text text_next_field(Text *rest, char separator);

/* The results of these two functions end in NUL, so their bytes are also a C string. */
Text text_copy(Arena *arena, Text text);
Text text_format(Arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);

/* The edit distance, ignoring ASCII case; any value above `limit` means "further than that". */
size_t text_distance(Text a, Text b, size_t limit);

/* UTF-8. */

#define INVALID_CHARACTER (-1)

/* Takes one character off `rest`, which is not empty. A bad byte is taken as INVALID_CHARACTER. */
int32_t text_next_character(Text *rest);

/* The length of the longest prefix that is valid UTF-8. */
size_t text_valid_length(Text text);
size_t text_character_count(Text text);

/* Gives the error the line and column of the byte at `offset`. */
void text_locate_error(Text text, size_t offset, Error *error);

/* Puts ? for each byte of the string that is not UTF-8, as when a quotation was cut within a
 * character. */
Text text_replace_invalid(char *string);
