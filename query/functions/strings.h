/* XPath's functions on strings, which count in characters. */
#pragma once

#include "query/algebra/function.h"

Value string_concat(const Call *call);
Value string_starts_with(const Call *call);
Value string_ends_with(const Call *call);
Value string_contains(const Call *call);
Value string_before(const Call *call);
Value string_after(const Call *call);
Value string_substring(const Call *call);
Value string_length(const Call *call);
Value string_normalize_space(const Call *call);
Value string_translate(const Call *call);
Value string_lower_case(const Call *call);
Value string_upper_case(const Call *call);
Value string_matches(const Call *call);
Value string_join(const Call *call);
