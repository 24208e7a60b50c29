#include "base/fields.h"

#include "base/buffer.h"

#include <ctype.h>
#include <math.h>

static void delete_value(void *value) {
    cJSON_Delete(value);
}

cJSON *fields_adopt(Task *task, cJSON *value) {
    task_defer(task, delete_value, task_require(task, value));
    return value;
}

static _Noreturn void fail_at(Task *task, Text text, size_t offset, const char *cause) {
    error_set(&task->error, ERROR_BAD_REQUEST, "the request %s", cause);
    text_locate_error(text, offset, &task->error);
    task_raise(task);
}

static bool starts_with_four_hex_digits(Text text) {
    size_t digits = 0;
    while (digits < 4 && digits < text.length && isxdigit((unsigned char)text.bytes[digits]))
        digits++;
    return digits == 4;
}

/* cJSON ends a string at a NUL without a word, and it reads a malformed \u escape as a NUL. */
static void refuse_what_cjson_would_cut(Task *task, Text text) {
    for (size_t i = 0; i < text.length; i++) {
        if (text.bytes[i] != '\\' && text.bytes[i] != '\0')
            continue;
        Text rest = text_from(text, i);
        if (!rest.bytes[0] || text_starts_with(rest, TEXT("\\u0000")))
            fail_at(task, text, i, "holds a NUL character, which no field may");
        if (text_starts_with(rest, TEXT("\\u")) && !starts_with_four_hex_digits(text_from(rest, 2)))
            fail_at(
                task, text, i,
                "is not valid JSON: \\u needs four hexadecimal digits; write a backslash as \\\\");
        i++;
    }
}

const cJSON *fields_parse(Task *task, Text text) {
    if (!text_trim(text).length)
        return fields_adopt(task, cJSON_CreateObject());
    size_t valid = text_valid_length(text);
    if (valid < text.length)
        fail_at(task, text, valid, "is not UTF-8");
    refuse_what_cjson_would_cut(task, text);
    const char *end = text.bytes;
    cJSON *object = cJSON_ParseWithLengthOpts(text.bytes, text.length, &end, false);
    if (object)
        fields_adopt(task, object);
    size_t parsed = (size_t)(end - text.bytes);
    if (!object || text_trim(text_from(text, parsed)).length)
        fail_at(task, text, parsed, "is not valid JSON");
    if (!cJSON_IsObject(object))
        task_fail(task, ERROR_BAD_REQUEST, "the request must be a JSON object");
    return object;
}

static const char *join(Task *task, const char *const names[]) {
    Buffer list = buffer_in(&task->arena);
    for (size_t i = 0; names[i]; i++)
        buffer_format(&list, "%s%s", i ? ", " : "", names[i]);
    return buffer_string(&list);
}

static size_t position_of(const char *name, const char *const names[]) {
    size_t position = 0;
    while (names[position] && strcmp(names[position], name) != 0)
        position++;
    return position;
}

void fields_check(Task *task, const cJSON *object, const char *what, const char *const known[]) {
    if (!cJSON_IsObject(object))
        task_fail(task, ERROR_BAD_REQUEST, "%s must be a JSON object", what);
    uint64_t seen = 0;
    const cJSON *field;
    cJSON_ArrayForEach (field, object) {
        size_t position = position_of(field->string, known);
        if (!known[position])
            task_fail(task, ERROR_BAD_REQUEST, "unknown field \"%.200s\"; %s takes %s",
                      field->string, what, known[0] ? join(task, known) : "none");
        if (seen >> position & 1)
            task_fail(task, ERROR_BAD_REQUEST, "the field \"%s\" is given twice", field->string);
        seen |= (uint64_t)1 << position;
    }
}

const cJSON *fields_get(const cJSON *object, const char *name) {
    const cJSON *field = cJSON_GetObjectItemCaseSensitive(object, name);
    return cJSON_IsNull(field) ? NULL : field;
}

static const cJSON *get_typed(Task *task, const cJSON *object, const char *name, int types,
                              const char *expected) {
    const cJSON *field = fields_get(object, name);
    if (field && !(field->type & types))
        task_fail(task, ERROR_BAD_REQUEST, "the field \"%s\" must be %s", name, expected);
    return field;
}

const cJSON *fields_object(Task *task, const cJSON *object, const char *name) {
    return get_typed(task, object, name, cJSON_Object, "an object");
}

const cJSON *fields_array(Task *task, const cJSON *object, const char *name) {
    return get_typed(task, object, name, cJSON_Array, "an array");
}

const char *fields_string(Task *task, const cJSON *object, const char *name) {
    const cJSON *field = get_typed(task, object, name, cJSON_String, "a string");
    return field ? field->valuestring : NULL;
}

const char *fields_required_string(Task *task, const cJSON *object, const char *name) {
    const char *value = fields_string(task, object, name);
    if (!value)
        task_fail(task, ERROR_BAD_REQUEST, "the field \"%s\" is missing", name);
    return value;
}

const cJSON *fields_string_map(Task *task, const cJSON *object, const char *name) {
    const cJSON *map = fields_object(task, object, name);
    const cJSON *member;
    cJSON_ArrayForEach (member, map) {
        if (!cJSON_IsString(member))
            task_fail(task, ERROR_BAD_REQUEST, "\"%.200s\" in \"%s\" must be a string",
                      member->string, name);
    }
    return map;
}

bool fields_boolean(Task *task, const cJSON *object, const char *name, bool fallback) {
    const cJSON *field = get_typed(task, object, name, cJSON_True | cJSON_False, "true or false");
    return field ? cJSON_IsTrue(field) : fallback;
}

int64_t fields_integer(Task *task, const cJSON *object, const char *name, int64_t least,
                       int64_t fallback) {
    const cJSON *field = get_typed(task, object, name, cJSON_Number, "a number");
    if (!field)
        return fallback;
    double value = field->valuedouble;
    if (value != floor(value) || value < (double)least)
        task_fail(task, ERROR_BAD_REQUEST,
                  "the field \"%s\" must be a whole number of at least %lld", name,
                  (long long)least);
    return (int64_t)fmin(value, 1e15);
}

size_t fields_choice(Task *task, const char *name, const char *value, const char *const choices[]) {
    size_t position = value ? position_of(value, choices) : 0;
    if (!choices[position])
        task_fail(task, ERROR_BAD_REQUEST, "\"%s\" cannot be \"%.200s\"; choose from %s", name,
                  value ? value : "", join(task, choices));
    return position;
}

Text fields_print(Task *task, const cJSON *value) {
    char *printed = task_require(task, cJSON_PrintUnformatted(value));
    task_defer(task, cJSON_free, printed);
    return text_of(printed);
}
