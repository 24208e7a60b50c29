/* Reads the fields of a JSON object that a user sent.
 *
 * Every fault (bad syntax, a wrong type, an unknown or repeated field) fails the task as a bad
 * request that names the field. A field that is null counts as absent. */
#pragma once

#include "base/task.h"
#include "base/text.h"

#include <cjson/cJSON.h>

/* Parses an object that lives as long as the task. Blank text is the empty object. */
const cJSON *fields_parse(Task *task, Text text);

/* Checks that `object` is one, with no fields but the `known`, a list that ends in NULL. */
void fields_check(Task *task, const cJSON *object, const char *what, const char *const known[]);

/* These return NULL, or the fallback, for an absent field. */
const cJSON *fields_get(const cJSON *object, const char *name);
const cJSON *fields_object(Task *task, const cJSON *object, const char *name);
const cJSON *fields_array(Task *task, const cJSON *object, const char *name);
const char *fields_string(Task *task, const cJSON *object, const char *name);
bool fields_boolean(Task *task, const cJSON *object, const char *name, bool fallback);
int64_t fields_integer(Task *task, const cJSON *object, const char *name, int64_t least,
                       int64_t fallback);

/* An object whose members are all strings. */
const cJSON *fields_string_map(Task *task, const cJSON *object, const char *name);

const char *fields_required_string(Task *task, const cJSON *object, const char *name);

/* The position of `value` among `choices`, a list that ends in NULL; 0 if `value` is NULL. */
size_t fields_choice(Task *task, const char *name, const char *value, const char *const choices[]);

/* The value as compact JSON, in the task's arena. */
Text fields_print(Task *task, const cJSON *value);

/* Makes a cJSON value that was just created live as long as the task. */
cJSON *fields_adopt(Task *task, cJSON *value);
