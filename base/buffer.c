#include "base/buffer.h"

#include "base/memory.h"

#include <stdio.h>
#include <utf8proc.h>

/* Large enough that handing a piece to another thread costs little beside writing it. */
#define DRAIN_SIZE (256 * KIB)

void buffer_add_integer(Buffer *buffer, uint64_t value) {
    char digits[20];
    size_t first = sizeof digits;
    do {
        digits[--first] = (char)('0' + value % 10);
        value /= 10;
    } while (value);
    buffer_add(buffer, (Text){digits + first, sizeof digits - first});
}

void buffer_add_character(Buffer *buffer, int32_t character) {
    uint8_t *room = (uint8_t *)buffer_reserve(buffer, 4);
    buffer->length += (size_t)utf8proc_encode_char(character, room);
}

void buffer_format(Buffer *buffer, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    size_t length = (size_t)vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *room = buffer_reserve(buffer, length);
    va_start(arguments, format);
    vsnprintf(room, length + 1, format, arguments);
    va_end(arguments);
    buffer->length += length;
}

const char *buffer_string(Buffer *buffer) {
    *buffer_reserve(buffer, 0) = '\0';
    return buffer->bytes;
}

void buffer_drain(Buffer *buffer) {
    if (!buffer->sink || buffer->length < DRAIN_SIZE)
        return;
    buffer->sink(buffer->sink_context, buffer_text(buffer));
    buffer->length = 0;
}
