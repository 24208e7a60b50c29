/* A buffer: growing bytes in an arena, optionally drained into a sink as they come. */
#pragma once

#include "base/task.h"
#include "base/text.h"

/* Takes bytes that are valid during the call only. It may block, and may fail the task. */
typedef void Sink(void *context, Text bytes);

typedef struct {
    Arena *arena;
    char *bytes;
    size_t length;
    size_t capacity;
    Sink *sink; /* may be NULL */
    void *sink_context;
} Buffer;

static inline Buffer buffer_in(Arena *arena) {
    return (Buffer){.arena = arena};
}

static inline Text buffer_text(const Buffer *buffer) {
    return (Text){buffer->bytes ? buffer->bytes : "", buffer->length};
}

/* Room for `extra` bytes at the end; the caller adds what it wrote to `length`. */
static inline char *buffer_reserve(Buffer *buffer, size_t extra) {
    if (!buffer->bytes || buffer->length + extra >= buffer->capacity)
        buffer->bytes = arena_grow_vector(buffer->arena, buffer->bytes, &buffer->capacity,
                                          buffer->length + extra + 1, 1);
    return buffer->bytes + buffer->length;
}

static inline void buffer_add(Buffer *buffer, Text text) {
    if (text.length)
        memcpy(buffer_reserve(buffer, text.length), text.bytes, text.length);
    buffer->length += text.length;
}

static inline void buffer_add_byte(Buffer *buffer, char byte) {
    *buffer_reserve(buffer, 1) = byte;
    buffer->length++;
}

static inline void buffer_add_string(Buffer *buffer, const char *string) {
    buffer_add(buffer, text_of(string));
}

void buffer_add_integer(Buffer *buffer, uint64_t value);
void buffer_add_character(Buffer *buffer, int32_t character);
void buffer_format(Buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);

/* The contents as a C string, valid until the next change. */
const char *buffer_string(Buffer *buffer);

/* Hands the contents to the sink, if there is one and they have grown to a worthwhile size. */
void buffer_drain(Buffer *buffer);
