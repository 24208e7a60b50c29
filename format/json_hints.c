#include "format/json_hints.h"

#include <ctype.h>
#include <strings.h>

static const struct {
    const char *words;
    const char *hint;
} FOREIGN_WORDS[] = {
    {"nan inf infinity", "JSON has no NaN or Infinity; write null or a string"},
    {"none nil undefined", "JSON's word for nothing is null"},
    {"true false null", "true, false and null are written in lower case"},
};

static const char *name_word(Text word) {
    for (size_t i = 0; i < COUNT_OF(FOREIGN_WORDS); i++)
        for (Text rest = text_of(FOREIGN_WORDS[i].words), known; text_next_word(&rest, &known);)
            if (known.length == word.length &&
                strncasecmp(known.bytes, word.bytes, word.length) == 0)
                return FOREIGN_WORDS[i].hint;
    return "a word other than true, false and null needs double quotes around it";
}

/* yajl may have gone some way into the word before it stopped. */
static Text word_around(Text text, size_t at) {
    size_t first = at;
    while (first > 0 && isalpha((unsigned char)text.bytes[first - 1]))
        first--;
    size_t end = at;
    while (end < text.length && isalpha((unsigned char)text.bytes[end]))
        end++;
    return text_slice(text, first, end);
}

const char *json_hint_for(const char *message, Text text, size_t at) {
    if (at >= text.length)
        return NULL;
    char found = text.bytes[at];
    if (strstr(message, "unallowed token") || strstr(message, "invalid object key")) {
        bool after_comma = text_ends_with(text_trim(text_slice(text, 0, at)), TEXT(","));
        bool closes = found == ']' || found == '}';
        return after_comma && closes ? "a comma may not follow the last item" : NULL;
    }
    if (strstr(message, "comment"))
        return "JSON has no comments";
    if (strstr(message, "after the minus sign")) {
        Text word = word_around(text, at + 1);
        return word.length ? name_word(word) : NULL;
    }
    if (!strstr(message, "in json text"))
        return NULL;
    Text word = word_around(text, at);
    if (word.length)
        return name_word(word);
    switch (found) {
    case '\'':
        return "keys and strings need double quotes, not single ones";
    case '#':
        return "JSON has no comments";
    case '`':
        return "a backtick is no part of JSON; take away any Markdown fence";
    case '+':
    case '.':
        return "a number starts with a digit or a minus sign";
    default:
        return NULL;
    }
}
