/* Atomic values as text. */
#pragma once

#include "xquery/types/run.h"

/* What a cast to xs:string gives. */
void atomic_write(Item item, Buffer *out);
Text atomic_text(Run *run, Item item);

/* For messages: any item's type and, if it is atomic, the start of its value. */
const char *item_describe(Run *run, Item item);

/* The same for a sequence, such as "3 items". */
const char *sequence_describe(Run *run, const Sequence *sequence);

/* Trims the text, and makes each run of whitespace one space. Copies only if it has to. */
Text text_collapse(Arena *arena, Text text);
