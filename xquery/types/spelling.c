#include "xquery/types/spelling.h"

#include "xquery/types/calendar.h"
#include "xquery/types/node.h"

#include <math.h>

static void write_floating(double value, bool is_float, Buffer *out) {
    if (signbit(value) && !isnan(value))
        buffer_add_byte(out, '-');
    value = fabs(value);
    Decimal plain;
    if (!isfinite(value)) {
        buffer_add_string(out, isnan(value) ? "NaN" : "INF");
    } else if ((value == 0 || (value >= (is_float ? (double)1e-6F : 1e-6) && value < 1e6)) &&
               decimal_of_double(value, is_float, &plain)) {
        decimal_write(plain, out);
    } else {
        char room[32];
        int exponent;
        Text digits = floating_digits(value, is_float, room, &exponent);
        Text fraction = digits.length > 1 ? text_from(digits, 1) : TEXT("0");
        buffer_format(out, "%c.%.*sE%d", digits.bytes[0], TEXT_ARGUMENTS(fraction), exponent);
    }
}

static void write_base64(Text bytes, Buffer *out) {
    static const char DIGITS[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";
    for (size_t at = 0; at < bytes.length; at += 3) {
        size_t count = MIN(bytes.length - at, 3);
        uint32_t group = 0;
        for (size_t i = 0; i < 3; i++)
            group = group << 8 | (i < count ? (uint8_t)bytes.bytes[at + i] : 0);
        for (size_t i = 0; i < 4; i++)
            buffer_add_byte(out, DIGITS[i <= count ? group >> (18 - 6 * i) & 63 : 64]);
    }
}

void atomic_write(Item item, Buffer *out) {
    assert(type_is_atomic(item.type));
    if (type_is_text(item.type)) {
        buffer_add(out, item_text(item));
    } else if (type_is_floating(item.type)) {
        write_floating(item.number, item.type == XS_FLOAT, out);
    } else if (type_is_numeric(item.type)) {
        decimal_write(item_decimal(item), out);
    } else if (item.type == XS_BOOLEAN) {
        buffer_add_string(out, item.boolean ? "true" : "false");
    } else if (type_is_duration(item.type)) {
        duration_write(item.duration, item.type, out);
    } else if (type_is_date(item.type)) {
        date_write(item.date, item.type, out);
    } else if (item.type == XS_QNAME) {
        buffer_add(out, qname_text(out->arena, item.name));
    } else if (item.type == XS_BASE64_BINARY) {
        write_base64(item_text(item), out);
    } else {
        for (size_t i = 0; i < 2 * item_text(item).length; i++)
            buffer_add_byte(out,
                            "0123456789ABCDEF"[(uint8_t)item.bytes[i / 2] >> (i % 2 ? 0 : 4) & 15]);
    }
}

Text atomic_text(Run *run, Item item) {
    if (type_is_text(item.type))
        return item_text(item);
    Buffer out = run_buffer(run);
    atomic_write(item, &out);
    return buffer_text(&out);
}

const char *item_describe(Run *run, Item item) {
    enum { LONGEST_QUOTATION = 60 };
    if (!type_is_atomic(item.type))
        return item_type_name(run, item);
    Text text = atomic_text(run, item);
    Text start = text_slice(
        text, 0, text_valid_length(text_slice(text, 0, MIN(text.length, LONGEST_QUOTATION))));
    return text_format(run->arena, "the %s \"%.*s%s\"", type_name(item.type), TEXT_ARGUMENTS(start),
                       start.length < text.length ? "…" : "")
        .bytes;
}

const char *sequence_describe(Run *run, const Sequence *sequence) {
    if (!sequence->count)
        return "an empty sequence";
    const char *first = item_describe(run, sequence_at(sequence, 0));
    return sequence->count == 1
               ? first
               : text_format(run->arena, "%zu items, starting with %s", sequence->count, first)
                     .bytes;
}

Text text_collapse(Arena *arena, Text text) {
    text = text_trim(text);
    size_t plain = 0;
    while (plain < text.length &&
           (!text_is_space(text.bytes[plain]) ||
            (text.bytes[plain] == ' ' && !text_is_space(text.bytes[plain + 1]))))
        plain++;
    if (plain == text.length)
        return text;
    Buffer out = buffer_in(arena);
    buffer_reserve(&out, text.length);
    for (Text word; text_next_word(&text, &word); buffer_add(&out, word))
        if (out.length)
            buffer_add_byte(&out, ' ');
    return buffer_text(&out);
}
