/* Explains common mistakes in JSON, such as a last comma, which yajl's own messages do not name. */
#pragma once

#include "base/text.h"

/* What is wrong at `at`, where yajl stopped with that `message`; NULL if it is nothing known. */
const char *json_hint_for(const char *message, Text text, size_t at);
