#include "xquery/types/cast.h"

#include "base/number.h"
#include "base/xml_characters.h"
#include "graph/label.h"
#include "xquery/types/calendar.h"
#include "xquery/types/spelling.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#define BAD_VALUE "FORG0001"
#define BAD_TYPE "XPTY0004"

bool double_parse(Text text, double *out) {
    *out = number_parse(text);
    if (!isnan(*out))
        return true;
    text = text_trim(text);
    if (text_is(text, "INF") || text_is(text, "+INF") || text_is(text, "-INF"))
        *out = text.bytes[0] == '-' ? -INFINITY : INFINITY;
    else if (text.length > 1 && text.bytes[0] == '+' &&
             (text_is_digit(text.bytes[1]) || text.bytes[1] == '.'))
        *out = number_parse(text_from(text, 1));
    return !isnan(*out) || text_is(text, "NaN");
}

double item_double(Item item) {
    if (type_is_floating(item.type))
        return item.number;
    return item.is_wide || item.scale ? decimal_to_double(item_decimal(item))
                                      : (double)item.integer;
}

static bool is_language(Text text) {
    size_t run = 0;
    bool is_first = true;
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.bytes[i];
        if (byte == '-' && run) {
            run = 0;
            is_first = false;
        } else if (!(is_first ? isalpha(byte) : isalnum(byte)) || ++run > 8) {
            return false;
        }
    }
    return run > 0;
}

/* For xs:Name and xs:NMTOKEN, which may hold colons. */
static bool is_name_token(Text text, bool starts_as_name) {
    for (size_t length = text.length; text.length;) {
        bool is_start = starts_as_name && text.length == length;
        int32_t character = text_next_character(&text);
        if (character != ':' && !(is_start ? xml_is_name_start : xml_is_name_character)(character))
            return false;
    }
    return true;
}

static const char *cast_to_text(Run *run, Text text, ItemType type, Item *out) {
    if (type == XS_NORMALIZED_STRING) {
        char *bytes = arena_copy(run->arena, text.bytes, text.length, 1);
        for (size_t i = 0; i < text.length; i++)
            bytes[i] = (char)(text_is_space(bytes[i]) ? ' ' : bytes[i]);
        text.bytes = bytes;
    } else if (type != XS_STRING && type != XS_UNTYPED_ATOMIC) {
        text = text_collapse(run->arena, text);
    }
    *out = item_of_text(type, text);
    if (type < XS_LANGUAGE)
        return NULL;
    bool is_valid = type == XS_LANGUAGE ? is_language(text)
                    : type >= XS_NCNAME ? xml_is_name(text)
                                        : text.length && is_name_token(text, type == XS_NAME);
    return is_valid ? NULL : BAD_VALUE;
}

static bool is_in_range(Wide value, ItemType type) {
    switch (type) {
    case XS_NON_POSITIVE_INTEGER:
        return value <= 0;
    case XS_NEGATIVE_INTEGER:
        return value < 0;
    case XS_LONG:
        return value >= INT64_MIN && value <= INT64_MAX;
    case XS_INT:
        return value >= INT32_MIN && value <= INT32_MAX;
    case XS_SHORT:
        return value >= INT16_MIN && value <= INT16_MAX;
    case XS_BYTE:
        return value >= INT8_MIN && value <= INT8_MAX;
    case XS_NON_NEGATIVE_INTEGER:
        return value >= 0;
    case XS_UNSIGNED_LONG:
        return value >= 0 && value <= UINT64_MAX;
    case XS_UNSIGNED_INT:
        return value >= 0 && value <= UINT32_MAX;
    case XS_UNSIGNED_SHORT:
        return value >= 0 && value <= UINT16_MAX;
    case XS_UNSIGNED_BYTE:
        return value >= 0 && value <= UINT8_MAX;
    case XS_POSITIVE_INTEGER:
        return value > 0;
    default:
        return true;
    }
}

/* From a text, a number or a boolean. */
static const char *cast_to_decimal(Run *run, Item item, ItemType type, Item *out) {
    const char *too_large = type == XS_DECIMAL   ? "FOCA0001"
                            : type == XS_INTEGER ? "FOCA0003"
                                                 : BAD_VALUE;
    Decimal value = {item.type == XS_BOOLEAN && item.boolean, 0};
    if (type_is_text(item.type)) {
        Text text = text_trim(item_text(item));
        if (!decimal_is_spelled(text) ||
            (type != XS_DECIMAL && memchr(text.bytes, '.', text.length)))
            return BAD_VALUE;
        if (!decimal_parse(text, &value))
            return too_large;
    } else if (type_is_floating(item.type)) {
        if (!isfinite(item.number))
            return "FOCA0002";
        if (!decimal_of_double(type == XS_DECIMAL ? item.number : trunc(item.number),
                               item.type == XS_FLOAT, &value))
            return too_large;
    } else if (item.type != XS_BOOLEAN) {
        value = item_decimal(item);
    }
    if (type != XS_DECIMAL && value.scale)
        decimal_round(value, 0, ROUND_DOWN, &value);
    *out = item_of_decimal(run->arena, type, value);
    return is_in_range(value.digits, type) ? NULL : BAD_VALUE;
}

static const char *cast_to_floating(Run *run, Item item, ItemType type, Item *out) {
    double value = item.type == XS_BOOLEAN && item.boolean;
    if (type_is_text(item.type) && !double_parse(item_text(item), &value))
        return BAD_VALUE;
    if (type_is_numeric(item.type))
        value = item_double(item);
    if (type == XS_FLOAT && type_is_text(item.type)) /* by way of a double it is rounded twice */
        value = strtof(text_copy(run->arena, item_text(item)).bytes, NULL);
    *out = (Item){.type = (uint8_t)type, .number = type == XS_FLOAT ? (float)value : value};
    return NULL;
}

static const char *cast_to_boolean(Item item, Item *out) {
    if (type_is_numeric(item.type)) {
        *out = item_of_boolean(item_double(item) != 0 && !item_is_nan(item));
        return NULL;
    }
    Text text = text_trim(item_text(item));
    *out = item_of_boolean(text_is(text, "true") || text_is(text, "1"));
    return out->boolean || text_is(text, "false") || text_is(text, "0") ? NULL : BAD_VALUE;
}

static bool read_hexadecimal(Text text, Buffer *out) {
    for (size_t i = 0; i + 1 < text.length; i += 2) {
        const char pair[] = {text.bytes[i], text.bytes[i + 1], '\0'};
        if (!isxdigit((unsigned char)pair[0]) || !isxdigit((unsigned char)pair[1]))
            return false;
        buffer_add_byte(out, (char)strtol(pair, NULL, 16));
    }
    return text.length % 2 == 0;
}

static bool read_base64(Text text, Buffer *out) {
    static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint32_t bits = 0;
    unsigned held = 0;
    unsigned pads = 0;
    for (size_t i = 0; i < text.length; i++) {
        pads += text.bytes[i] == '=';
        if (text.bytes[i] == '=' || text_is_space(text.bytes[i]))
            continue;
        const char *digit = memchr(DIGITS, text.bytes[i], sizeof DIGITS - 1);
        if (!digit || pads)
            return false;
        bits = bits << 6 | (uint32_t)(digit - DIGITS);
        held += 6;
        if (held >= 8) {
            held -= 8;
            buffer_add_byte(out, (char)(bits >> held));
            bits &= (1U << held) - 1;
        }
    }
    return !bits && pads <= 2 && held == 2 * pads;
}

static const char *cast_to_name(Run *run, Text text, const Binding *scope, Item *out) {
    QName name;
    if (!qname_split(text, &name))
        return BAD_VALUE;
    const Binding *binding = binding_find(scope, name.prefix);
    name.uri = binding ? binding->uri : TEXT("");
    *out = item_of_name(run->arena, name);
    return name.prefix.length && !name.uri.length ? "FONS0004" : NULL;
}

static const char *cast_to_date(Run *run, Item item, ItemType type, Item *out) {
    DateTime date;
    if (type_is_text(item.type)) {
        ParseResult result = date_parse(text_trim(item_text(item)), type, &date);
        if (result != PARSE_DONE)
            return result == PARSE_INVALID ? BAD_VALUE : "FODT0001";
    } else if (type_is_date(item.type) &&
               (item.type < XS_DATE || (item.type == XS_DATE && type != XS_TIME))) {
        date = *item.date;
    } else {
        return BAD_TYPE;
    }
    *out = item_of_date(run->arena, type, date);
    return type == XS_DATE_TIME_STAMP && !date.has_zone ? BAD_VALUE : NULL;
}

static const char *cast_to_duration(Run *run, Item item, ItemType type, Item *out) {
    Duration duration;
    if (type_is_text(item.type)) {
        ParseResult result = duration_parse(text_trim(item_text(item)), type, &duration);
        if (result != PARSE_DONE)
            return result == PARSE_INVALID ? BAD_VALUE : "FODT0002";
    } else if (type_is_duration(item.type)) {
        duration = *item.duration;
    } else {
        return BAD_TYPE;
    }
    *out = item_of_duration(run->arena, type, duration);
    return NULL;
}

const char *cast_try(Run *run, Item item, ItemType type, const Binding *scope, Item *out) {
    *out = item;
    if (item.type == type || (type == XS_NUMERIC && type_is_numeric(item.type)))
        return NULL;
    if (type == XS_ERROR)
        return BAD_VALUE;
    type = type == XS_NUMERIC ? XS_DOUBLE : type;
    bool from_text = type_is_text(item.type);
    if (from_text)
        task_tick(run->task, item_text(item).length / 8);
    if (type_is_text(type) && (type != XS_ANY_URI || from_text))
        return cast_to_text(run, atomic_text(run, item), type, out);
    if (item.type == XS_ANY_URI)
        return BAD_TYPE;
    if (type_is_numeric(type) || type == XS_BOOLEAN) {
        if (item.type > XS_BOOLEAN)
            return BAD_TYPE;
        if (type == XS_BOOLEAN)
            return cast_to_boolean(item, out);
        return (type_is_floating(type) ? cast_to_floating : cast_to_decimal)(run, item, type, out);
    }
    if (type_is_date(type) || type_is_duration(type))
        return (type_is_date(type) ? cast_to_date : cast_to_duration)(run, item, type, out);
    if (type_is_binary(type) && type_is_binary(item.type)) {
        out->type = (uint8_t)type;
        return NULL;
    }
    if (!from_text)
        return BAD_TYPE;
    if (type == XS_QNAME)
        return cast_to_name(run, text_trim(item_text(item)), scope, out);
    Buffer bytes = run_buffer(run);
    bool is_valid = (type == XS_HEX_BINARY ? read_hexadecimal
                                           : read_base64)(text_trim(item_text(item)), &bytes);
    *out = item_of_text(type, buffer_text(&bytes));
    return is_valid ? NULL : BAD_VALUE;
}

static const char *advice_on(const char *code, ItemType type) {
    if (strcmp(code, BAD_TYPE) == 0)
        return "there is no cast between those types";
    if (strcmp(code, "FONS0004") == 0)
        return "declare its prefix";
    if (strcmp(code, BAD_VALUE) != 0)
        return "it is out of range";
    if (type == XS_DATE || type == XS_DATE_TIME)
        return "a date is written 2024-01-31, and with a time 2024-01-31T12:00:00; test for that "
               "with \"castable as\"";
    return type_is_numeric(type)
               ? "test with \"castable as\" first, or use number(), which gives NaN instead"
               : "test with \"castable as\" first";
}

Item cast(Run *run, Item item, ItemType type, const Binding *scope) {
    Item result;
    const char *code = cast_try(run, item, type, scope, &result);
    if (code)
        run_fail(run, code, "%s cannot become an %s; %s", item_describe(run, item), type_name(type),
                 advice_on(code, type));
    return result;
}

static ItemType member_type(ItemType list) {
    return list == XS_NMTOKENS ? XS_NMTOKEN : list == XS_IDREFS ? XS_IDREF : XS_ENTITY;
}

bool cast_is_possible(Run *run, Item item, ItemType type, const Binding *scope) {
    Item unused;
    if (type < XS_NMTOKENS)
        return !cast_try(run, item, type, scope, &unused);
    if (!type_is_text(item.type) || item.type == XS_ANY_URI)
        return false;
    Text rest = item_text(item);
    for (Text word; text_next_word(&rest, &word); run_step(run))
        if (cast_try(run, item_of_string(word), member_type(type), scope, &unused))
            return false;
    return text_trim(item_text(item)).length > 0;
}

Sequence cast_any(Run *run, Item item, ItemType type, const Binding *scope) {
    if (type < XS_NMTOKENS)
        return sequence_of(cast(run, item, type, scope));
    if (!type_is_text(item.type) || item.type == XS_ANY_URI)
        run_fail(run, "XPTY0004", "only a string can be cast to %s, and not %s", type_name(type),
                 item_describe(run, item));

    Items members = {0};
    Text rest = item_text(item);
    for (Text word; text_next_word(&rest, &word); run_step(run))
        VECTOR_PUSH(run->arena, &members,
                    cast(run, item_of_string(word), member_type(type), scope));
    if (!members.count)
        run_fail(run, "FORG0001", "%s needs at least one word", type_name(type));
    return sequence_of_items(&members);
}
