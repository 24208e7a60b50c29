#include "base/codec.h"

void encode_text(Buffer *buffer, Text text) {
    encode_number(buffer, text.length);
    buffer_add(buffer, text);
}

void decode_fail(const Decoder *decoder) {
    task_fail(decoder->task, ERROR_DAMAGED,
              "a stored value is damaged; restore the store from a backup");
}

uint64_t decode_long_number(Decoder *decoder) {
    uint64_t value = 0;
    for (size_t i = 0; i < 10 && i < decoder->rest.length; i++) {
        uint8_t byte = (uint8_t)decoder->rest.bytes[i];
        value |= (uint64_t)(byte & 0x7F) << (7 * i);
        if (byte < 0x80) {
            decoder->rest = text_from(decoder->rest, i + 1);
            return value;
        }
    }
    decode_fail(decoder);
}

Text decode_text(Decoder *decoder) {
    uint64_t length = decode_number(decoder);
    if (length > decoder->rest.length)
        decode_fail(decoder);
    Text text = text_slice(decoder->rest, 0, length);
    decoder->rest = text_from(decoder->rest, length);
    return text;
}
