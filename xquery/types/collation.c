#include "xquery/types/collation.h"

#include "xquery/types/uri.h"

#include <ctype.h>
#include <stdlib.h>
#include <utf8proc.h>

#define UCA "http://www.w3.org/2013/collation/UCA"

Text collation_uri(Collation collation) {
    static const char *const URIS[] = {FN_NAMESPACE "/collation/codepoint",
                                       FN_NAMESPACE "/collation/html-ascii-case-insensitive",
                                       UCA "?strength=primary", UCA "?strength=secondary", UCA};
    return text_of(URIS[collation]);
}

bool collation_named(Run *run, Text uri, Collation *collation) {
    if (run->base_uri.length)
        uri = uri_resolve(run->arena, uri, run->base_uri);
    for (*collation = COLLATION_CODEPOINT; *collation < COLLATION_TERTIARY; ++*collation)
        if (text_equal(uri, collation_uri(*collation)))
            return true;
    if (!text_is(text_next_field(&uri, '?'), UCA))
        return false;
    while (uri.length) {
        Text parameter = text_next_field(&uri, ';');
        if (text_is(parameter, "fallback=no"))
            return false;
        if (text_is(parameter, "strength=primary") || text_is(parameter, "strength=1"))
            *collation = COLLATION_PRIMARY;
        if (text_is(parameter, "strength=secondary") || text_is(parameter, "strength=2"))
            *collation = COLLATION_SECONDARY;
    }
    return true;
}

/* utf8proc sorts each run of combining marks in quadratic time, and cannot be interrupted. No
 * writing system has runs anywhere near this long; Unicode's stream-safe format allows 30. */
enum { LONGEST_RUN_OF_MARKS = 1000 };

static void refuse_endless_marks(Run *run, Text text) {
    for (size_t marks = 0; text.length;) {
        int32_t character = text_next_character(&text);
        marks = character >= 0x300 && utf8proc_category(character) >= UTF8PROC_CATEGORY_MN &&
                        utf8proc_category(character) <= UTF8PROC_CATEGORY_ME
                    ? marks + 1
                    : 0;
        if (marks > LONGEST_RUN_OF_MARKS)
            task_fail(run->task, ERROR_TOO_MUCH_WORK,
                      "a string has more than %d combining marks in a row", LONGEST_RUN_OF_MARKS);
        task_tick(run->task, 1 + marks);
    }
}

Text text_map_unicode(Run *run, Text text, unsigned options) {
    refuse_endless_marks(run, text);
    const uint8_t *bytes = (const uint8_t *)text.bytes;
    utf8proc_ssize_t count =
        utf8proc_decompose(bytes, (utf8proc_ssize_t)text.length, NULL, 0, options);
    if (count <= 0)
        return count ? text : TEXT("");
    int32_t *characters = ARENA_ARRAY(run->arena, int32_t, (size_t)count + 1);
    utf8proc_decompose(bytes, (utf8proc_ssize_t)text.length, characters, count, options);
    return (Text){(const char *)characters, (size_t)utf8proc_reencode(characters, count, options)};
}

Text collation_fold(Run *run, Collation collation, Text text) {
    if (collation == COLLATION_CODEPOINT)
        return text;
    if (collation != COLLATION_ASCII_CASELESS)
        return text_map_unicode(run, text,
                                UTF8PROC_DECOMPOSE |
                                    (collation != COLLATION_TERTIARY ? UTF8PROC_CASEFOLD : 0) |
                                    (collation == COLLATION_PRIMARY ? UTF8PROC_STRIPMARK : 0));
    char *bytes = arena_copy(run->arena, text.bytes, text.length, 1);
    for (size_t i = 0; i < text.length; i++)
        bytes[i] = (char)tolower((unsigned char)bytes[i]);
    return (Text){bytes, text.length};
}

int collation_compare(Run *run, Collation collation, Text a, Text b) {
    task_tick(run->task, MIN(a.length, b.length) / 64);
    if (collation == COLLATION_CODEPOINT)
        return text_compare(a, b);
    ArenaMark mark = arena_mark(run->arena);
    int order = 0;
    for (Collation level = MIN(collation, COLLATION_PRIMARY); level <= collation && !order;
         level++) {
        order = text_compare(collation_fold(run, level, a), collation_fold(run, level, b));
        if (level == COLLATION_TERTIARY) /* a small letter goes before its capital */
            order = -order;
    }
    arena_rewind(run->arena, mark);
    return order;
}
