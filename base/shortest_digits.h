/* The shortest decimal digits that read back as a given double. */
#pragma once

#include <stddef.h>

/* The number 0.d₁d₂… × 10^point. */
typedef struct {
    char digits[17]; /* no double needs more; the first is not '0' */
    int count;
    int point;
} ShortestDigits;

/* `value` is finite and above zero. Of several shortest spellings, the result is the nearest. */
ShortestDigits shortest_digits(double value);
