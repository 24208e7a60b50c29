#include "base/codec.h"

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
