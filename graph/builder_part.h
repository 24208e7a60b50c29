/* A part of a document: whole elements without attributes, built on another thread while the
 * document's builder waits. They are to be children of the element that is open there. */
#pragma once

#include "base/codec.h"
#include "graph/builder.h"
#include "graph/packed.h"

typedef struct {
    size_t event_bytes;
    size_t text_bytes;
    NodeId nodes;
} PartSize;

typedef struct BuilderPart {
    Buffer events;
    Buffer text;
    NodeId nodes;
    PartSize marked; /* how much of that is complete */
} BuilderPart;

static inline BuilderPart builder_part_in(Arena *arena) {
    return (BuilderPart){.events = buffer_in(arena), .text = buffer_in(arena)};
}

static inline void builder_part_open(BuilderPart *part, BuilderName element) {
    encode_number(&part->events, (uint64_t)PACKED_NODE + element);
    part->nodes++;
}

static inline void builder_part_close(BuilderPart *part) {
    buffer_add_byte(&part->events, PACKED_CLOSE);
}

/* The whole content of the element that has just been opened. */
static inline void builder_part_text(BuilderPart *part, Text text) {
    if (!text.length)
        return;
    encode_number(&part->events, (uint64_t)PACKED_NODE + BUILDER_TEXT_NAME);
    encode_number(&part->events, text.length);
    buffer_add(&part->text, text);
    part->nodes++;
}

/* Says that no element is open, so that what the part has is complete. */
static inline void builder_part_mark(BuilderPart *part) {
    part->marked = (PartSize){part->events.length, part->text.length, part->nodes};
}
