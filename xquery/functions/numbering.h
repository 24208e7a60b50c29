/* Writes whole numbers as digits, letters, Roman numerals or English words. */
#pragma once

#include "xquery/types/run.h"

/* A separator that has so many digits between it and the number's point. */
typedef struct {
    size_t position;
    int32_t character;
} Separator;

/* A picture such as `#,##0`. */
typedef struct {
    int32_t zero; /* of its family of digits */
    size_t mandatory;
    size_t optional;
    VECTOR(Separator) separators;
} DigitPattern;

/* Whether the token has a digit, and so is to be read by digit_pattern_read. */
bool digit_pattern_is(Text token);

/* `code` is the error for a bad one. */
DigitPattern digit_pattern_read(Run *run, Text token, const char *code);

/* Writes ASCII digits in the pattern's family, with its leading zeros and separators. */
void digit_pattern_write(Run *run, const DigitPattern *pattern, Text digits, Buffer *out);

/* By a token of format-integer(), such as `001`, `a`, `I` or `Ww`. Digits are padded to `width`. */
void numbering_write(Run *run, Text digits, Text token, bool is_ordinal, size_t width,
                     const char *code, Buffer *out);

/* Changes the ASCII letters from `from` on, as a token such as `W`, `w` or `Nn` says. */
void numbering_set_case(Buffer *out, size_t from, Text token);
