/* What a regular expression tells of the texts that it matches, so that an index can find them. */
#pragma once

#include "base/text.h"

/* The longest run of plain characters that every match of the pattern contains; empty if none is
 * sure. It holds for XML Schema's dialect and for PCRE2's, without flags. */
Text required_text_of(Text pattern);
