/* Writes values as JSON, and by the adaptive method. */
#pragma once

#include "xquery/serialize/settings.h"

/* The standard's JSON method, which refuses what JSON cannot hold. */
void json_method_write(Run *run, const Serialization *settings, const Sequence *value, Buffer *out);

/* For an answer's `value`. Several items become an array, and NaN or a function a string. */
void json_value_write(Run *run, const Sequence *value, Buffer *out);

/* Much as a query would spell the item. */
void adaptive_write(Run *run, const Serialization *settings, Item item, Buffer *out);
