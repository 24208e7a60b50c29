/* Brings a document in any encoding to UTF-8 without a byte-order mark. */
#pragma once

#include "format/input.h"

/* Fails because bytes are not in the encoding that they were taken for. */
_Noreturn void encoding_fail(Task *task, const char *taken_for);

/* The encoding that the XML declaration at the start of `head` names, or NULL. */
const char *encoding_declared(Arena *arena, Text head);

/* A place in a text, counted from 1. */
typedef struct {
    uint64_t line;
    uint64_t column;
    bool after_return;
} Place;

#define FIRST_PLACE ((Place){1, 1, false})

/* Moves past UTF-8 text with any line ends. */
void place_advance(Place *place, Text text);

#define UTF8_MARK "\xEF\xBB\xBF"

/* Whether the name is one of the spellings of UTF-8, or of ASCII. */
bool encoding_is_utf8(const char *name);
/* Whether the input's XML declaration names another encoding, and its bytes are indeed not UTF-8.
 * It reads the input, to its end if need be. */
bool encoding_contradicts_utf8(Task *task, Input *input);

/* The encoding is told by a byte-order mark or by the zeros of UTF-16 and UTF-32; failing that by
 * `named`, which may be NULL; then by an XML declaration; and is otherwise UTF-8. What is taken
 * for UTF-8 is passed on unchecked. */
Input *encoding_open(Task *task, Input *input, const char *named);
