/* URI references, as RFC 3986 has them. Nothing here opens one. */
#pragma once

#include "base/text.h"

bool uri_is_absolute(Text uri);

/* Whether its escapes are whole, it has one fragment at most, and it starts as a URI can. */
bool uri_is_valid(Text uri);

Text uri_resolve(Arena *arena, Text reference, Text base);
