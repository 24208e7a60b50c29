/* Numbers as text, by XPath's rules. */
#pragma once

#include "base/text.h"

/* Room for the longest number without an exponent: 5e-324 has 326 characters. */
enum { NUMBER_TEXT_SIZE = 352 };

/* XPath's number(), which here also reads an exponent. NaN for anything else. */
double number_parse(Text text);

/* From here on, a double has no room for every whole number. */
#define NUMBER_FIRST_INEXACT 0x1p53

/* For the text of a whole number of up to 64 bits: by how much that exceeds `value`, the double
 * nearest to it. For any other text, 0. */
int32_t number_excess(Text text, double value);

/* XPath's string(): the fewest digits that read back as `value`, and no exponent. */
Text number_format(double value, char room[NUMBER_TEXT_SIZE]);

/* XPath's round(): a half goes up, and what rounds to zero keeps its sign. */
double number_round(double value);
