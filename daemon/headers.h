/* The headers of a request or a response. */
#pragma once

#include "base/text.h"

typedef struct {
    const char *name;
    const char *value;
} Header;
typedef VECTOR(Header) Headers;

/* The value of the header with that name in any letter case, or NULL. Several lines with one name
 * are one list (RFC 9110, 5.3), so their values are joined with commas, in the arena. */
const char *headers_get(Arena *arena, const Headers *headers, const char *name);
/* The value of a parameter, such as `charset` in `text/xml; charset="utf-16"`, or NULL. `value` may
 * be NULL. */
const char *headers_parameter(Arena *arena, const char *value, const char *name);
