/* From any items to atomic values, strings and truth. */
#pragma once

#include "xquery/types/run.h"

Sequence atomize_item(Run *run, Item item);
Sequence atomize_all(Run *run, Sequence sequence);

static inline Sequence atomize(Run *run, Sequence sequence) {
    if (sequence.form != SEQUENCE_ONE)
        return atomize_all(run, sequence);
    return type_is_atomic(sequence.one.type) ? sequence : atomize_item(run, sequence.one);
}

/* Atomizes an operand that may have one value at most. Returns false if it has none. */
bool atomize_optional(Run *run, Sequence sequence, const char *what, Item *value);

/* The value of a JSON number of that spelling. */
Item atomize_json_number(Text spelled);

/* What fn:string gives. */
Text item_string(Run *run, Item item);

/* The atomized values as strings, with `separator` between. */
void sequence_write_joined(Run *run, Sequence sequence, Text separator, Buffer *out);

/* The effective boolean value. */
bool sequence_truth(Run *run, const Sequence *sequence);
