/* Rewrites XML on its way to expat, so that expat takes what it otherwise would not.
 *
 * One part is lenient reading. The other is the names of XML's fifth edition: expat knows only the
 * letters of the fourth. So each character of a name beyond ASCII is spelled as an escape that
 * expat accepts, and the names that it reports are spelled back. Lines keep their numbers. */
#pragma once

#include "format/input.h"
#include "format/mends.h"

typedef struct {
    bool escapes_names;
    Mends *mends; /* NULL to mend nothing */
    /* For mending: whether the document declares the entity. It is asked only about the body, and
     * only once the prolog has been read from the input. */
    bool (*declares)(void *context, Text entity);
    void *context;
} XmlRepairs;

/* `input` is UTF-8, and starts in that line. */
Input *xml_repair_open(Task *task, Input *input, XmlRepairs repairs, uint64_t line);

/* Undoes the escapes in a name, or in a message with names. Not copied if it has none. */
Text xml_repair_unescape(Arena *arena, Text text);

/* Whether lenient reading would mend what expat stopped at, which is at `offset` in `text`. */
bool xml_repair_would_mend(Text text, size_t offset);
