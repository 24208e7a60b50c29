/* Serialization: a whole result as one text, by the method that its settings name. */
#pragma once

#include "xquery/serialize/settings.h"

/* Takes the items one by one, so that a long result is never held. */
typedef struct {
    Run *run;
    const Serialization *settings;
    Buffer *out;
    size_t count;
    bool after_atomic;
    bool has_element;
} Serializer;

Serializer serializer_begin(Run *run, const Serialization *settings, Buffer *out);
void serializer_add(Serializer *serializer, Item item);
void serializer_end(Serializer *serializer);

void serialize_sequence(Run *run, const Serialization *settings, const Sequence *items,
                        Buffer *out);
