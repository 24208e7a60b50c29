/* Stored values: unsigned LEB128 numbers, and texts as a length and their bytes.
 *
 * A decoder trusts nothing. What is cut short or out of range fails its task as damaged. */
#pragma once

#include "base/buffer.h"

typedef struct {
    Task *task;
    Text rest;
} Decoder;

static inline void encode_number(Buffer *buffer, uint64_t value) {
    char *first = buffer_reserve(buffer, 10);
    char *next = first;
    for (; value >= 0x80; value >>= 7)
        *next++ = (char)(value | 0x80);
    *next++ = (char)value;
    buffer->length += (size_t)(next - first);
}

void encode_text(Buffer *buffer, Text text);

_Noreturn void fail_as_damaged(Task *task);

_Noreturn static inline void decode_fail(const Decoder *decoder) {
    fail_as_damaged(decoder->task);
}

/* This is inline and passes the decoder's address to no other function, so the compiler can keep
 * a local decoder in registers. */
static inline uint64_t decode_number(Decoder *decoder) {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && decoder->rest.length; shift += 7) {
        uint8_t byte = (uint8_t)*decoder->rest.bytes++;
        decoder->rest.length--;
        value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return value;
    }
    decode_fail(decoder);
}

/* A number below `limit`. */
static inline uint32_t decode_below(Decoder *decoder, uint64_t limit) {
    uint64_t value = decode_number(decoder);
    if (value >= limit || value > UINT32_MAX)
        decode_fail(decoder);
    return (uint32_t)value;
}

/* The number of items to follow, of which each takes at least a byte. */
static inline uint32_t decode_count(Decoder *decoder) {
    return decode_below(decoder, decoder->rest.length);
}

/* Borrows from the decoder's input. */
Text decode_text(Decoder *decoder);

/* One after another, without their count. */
void encode_numbers(Buffer *out, const uint64_t *numbers, size_t count);

/* A double as eight bytes. */
void encode_double(Buffer *out, double number);
double decode_double(Decoder *in);
