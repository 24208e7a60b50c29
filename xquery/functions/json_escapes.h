/* JSON's backslash escapes, as the standard's JSON functions read and write them. */
#pragma once

#include "xquery/types/run.h"

/* Takes an escape off `rest`, which starts with a backslash, and returns its character. That may be
 * half of a surrogate pair, if the other does not follow. Returns -1 if it is no escape. */
int32_t json_escape_read(Text *rest);

/* Writes a character, escaped if it is a backslash, a control, or one that XML lacks. */
void json_escape_write(int32_t character, Buffer *out);
