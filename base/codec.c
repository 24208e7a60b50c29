#include "base/codec.h"

#include <endian.h>

void encode_numbers(Buffer *out, const uint64_t *numbers, size_t count) {
    for (size_t i = 0; i < count; i++)
        encode_number(out, numbers[i]);
}

void encode_text(Buffer *buffer, Text text) {
    encode_number(buffer, text.length);
    buffer_add(buffer, text);
}

void fail_as_damaged(Task *task) {
    task_fail(task, ERROR_DAMAGED, "a stored value is damaged; restore the store from a backup");
}

Text decode_text(Decoder *decoder) {
    uint64_t length = decode_number(decoder);
    if (length > decoder->rest.length)
        decode_fail(decoder);
    Text text = text_slice(decoder->rest, 0, length);
    decoder->rest = text_from(decoder->rest, length);
    return text;
}

void encode_double(Buffer *out, double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    bits = htole64(bits);
    buffer_add(out, (Text){(const char *)&bits, sizeof bits});
}

double decode_double(Decoder *in) {
    uint64_t bits;
    double number;
    if (in->rest.length < sizeof bits)
        decode_fail(in);
    memcpy(&bits, in->rest.bytes, sizeof bits);
    in->rest = text_from(in->rest, sizeof bits);
    bits = le64toh(bits);
    memcpy(&number, &bits, sizeof number);
    return number;
}
