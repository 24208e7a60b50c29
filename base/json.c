#include "base/json.h"

#include "base/number.h"

#include <math.h>

void json_escape(Buffer *out, Text text) {
    static const char short_forms[] = {['\b'] = 'b', ['\t'] = 't', ['\n'] = 'n', ['\f'] = 'f',
                                       ['\r'] = 'r', ['"'] = '"',  ['\\'] = '\\'};
    size_t written = 0;
    for (size_t i = 0; i < text.length; i++) {
        uint8_t byte = (uint8_t)text.bytes[i];
        if (byte >= ' ' && byte != '"' && byte != '\\')
            continue;
        buffer_add(out, text_slice(text, written, i));
        written = i + 1;
        if (short_forms[byte])
            buffer_add(out, (Text){(char[]){'\\', short_forms[byte]}, 2});
        else
            buffer_format(out, "\\u%04x", byte);
    }
    if (written < text.length)
        buffer_add(out, text_from(text, written));
}

/* Messages quote users' bytes and are cut to length, so not every text is valid UTF-8. */
static void write_string(Buffer *out, Text text) {
    buffer_add_byte(out, '"');
    while (text.length) {
        size_t valid = text_valid_length(text);
        json_escape(out, text_slice(text, 0, valid));
        if (valid == text.length)
            break;
        buffer_add(out, TEXT("\\ufffd"));
        text = text_from(text, valid + 1);
    }
    buffer_add_byte(out, '"');
}

void json_key(Json *json, Text key) {
    if (json->after_value)
        buffer_add_byte(json->out, ',');
    write_string(json->out, key);
    buffer_add_byte(json->out, ':');
    json->after_value = false;
}

static Buffer *start_value(Json *json, const char *key) {
    if (key)
        json_key(json, text_of(key));
    else if (json->after_value)
        buffer_add_byte(json->out, ',');
    json->after_value = true;
    return json->out;
}

void json_open_object(Json *json, const char *key) {
    buffer_add_byte(start_value(json, key), '{');
    json->after_value = false;
}

void json_close_object(Json *json) {
    buffer_add_byte(json->out, '}');
    json->after_value = true;
}

void json_open_array(Json *json, const char *key) {
    buffer_add_byte(start_value(json, key), '[');
    json->after_value = false;
}

void json_close_array(Json *json) {
    buffer_add_byte(json->out, ']');
    json->after_value = true;
}

void json_text(Json *json, const char *key, Text value) {
    write_string(start_value(json, key), value);
}

void json_string(Json *json, const char *key, const char *value) {
    json_text(json, key, text_of(value));
}

void json_integer(Json *json, const char *key, uint64_t value) {
    buffer_add_integer(start_value(json, key), value);
}

void json_boolean(Json *json, const char *key, bool value) {
    json_raw(json, key, value ? TEXT("true") : TEXT("false"));
}

void json_time(Json *json, const char *key, Micros wall) {
    char room[CLOCK_TEXT_SIZE];
    json_string(json, key, clock_format(wall, room));
}

void json_number(Json *json, const char *key, double value) {
    char room[NUMBER_TEXT_SIZE];
    (isfinite(value) ? json_raw : json_text)(json, key, number_format(value, room));
}

void json_raw(Json *json, const char *key, Text value) {
    buffer_add(start_value(json, key), value);
}
