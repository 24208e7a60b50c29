/* Names the slips that people and programs often make in JSON, which yajl's messages do not. */
#pragma once

#include "base/text.h"

/* What is wrong at `at`, where yajl stopped with that `message`; NULL if it is nothing known. */
const char *json_hint_for(const char *message, Text text, size_t at);
