/* JSONPath's functions and its comparison. A value is a literal or one node; no node is Nothing. */
#pragma once

#include "query/functions.h"

/* NULL if there is none. */
const Function *json_function_named(Text name);

/* Of two values, by the Comparison that its third argument is. */
extern const Function json_comparison;
