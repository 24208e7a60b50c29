/* Writes JSON into a buffer as it is produced, with no tree in between.
 *
 * Every function takes the member's `key`, or NULL for an array item or the top value. */
#pragma once

#include "base/buffer.h"

typedef struct {
    Buffer *out;
    bool after_value; /* the next value needs a comma */
} Json;

static inline Json json_into(Buffer *out) {
    return (Json){.out = out};
}

void json_open_object(Json *json, const char *key);
void json_close_object(Json *json);
void json_open_array(Json *json, const char *key);
void json_close_array(Json *json);

/* A key that is data. The value that follows takes NULL for its key. */
void json_key(Json *json, Text key);

void json_text(Json *json, const char *key, Text value);
void json_string(Json *json, const char *key, const char *value);
void json_integer(Json *json, const char *key, uint64_t value);
void json_boolean(Json *json, const char *key, bool value);
void json_time(Json *json, const char *key, Micros wall);

/* NaN and the infinities become strings. */
void json_number(Json *json, const char *key, double value);

/* `value` is JSON already, or the start of what the caller goes on to write. */
void json_raw(Json *json, const char *key, Text value);

/* The inside of a JSON string, for text that may be cut anywhere, even within a character. */
void json_escape(Buffer *out, Text text);
