/* Decimal numbers of up to 38 digits, which also serve for integers beyond 64 bits.
 *
 * A result that needs more digits loses those at the end of its fraction, by rounding. A function
 * returns false if even its whole part does not fit. */
#pragma once

#include "base/buffer.h"
#include "xquery/types/item.h"

enum { DECIMAL_DIGITS = 38 };

/* The number digits / 10^scale. Its fraction does not end in 0. */
typedef struct {
    Wide digits;
    int scale;
} Decimal;

typedef enum { ROUND_DOWN, ROUND_FLOOR, ROUND_CEILING, ROUND_HALF_UP, ROUND_HALF_EVEN } Rounding;

/* For `scale` from 0 up to DECIMAL_DIGITS. */
Decimal decimal_of(Wide digits, int scale);

/* For an integer or a decimal. */
static inline Decimal item_decimal(Item item) {
    return (Decimal){item.is_wide ? *item.wide : item.integer, item.scale};
}

Item item_of_decimal(Arena *arena, ItemType type, Decimal value);

/* Whether the text is an xs:decimal, without space around it. */
bool decimal_is_spelled(Text text);
bool decimal_parse(Text text, Decimal *out);

/* By the shortest digits that read back as `value`, which is finite. */
bool decimal_of_double(double value, bool is_float, Decimal *out);
double decimal_to_double(Decimal value);
void decimal_write(Decimal value, Buffer *out);

int decimal_compare(Decimal a, Decimal b);
bool decimal_add(Decimal a, Decimal b, Decimal *out);
bool decimal_multiply(Decimal a, Decimal b, Decimal *out);

/* `b` is not 0. The quotient gets 18 digits after its point, or after its leading zeros. */
bool decimal_divide(Decimal a, Decimal b, Decimal *out);

/* The whole part of the quotient, and the remainder. */
bool decimal_divide_whole(Decimal a, Decimal b, Decimal *quotient, Decimal *remainder);

/* To that many digits after the point, which may be negative. */
bool decimal_round(Decimal value, int64_t places, Rounding rounding, Decimal *out);

/* The shortest digits of a float or double above 0, and the power of ten of the first. */
Text floating_digits(double value, bool is_float, char room[32], int *exponent);
