#include "base/number.h"
#include "base/shortest_digits.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* A double's rounding never depends on more significant digits than these, plus a sticky one. */
enum { DECISIVE_DIGITS = 768 };

typedef struct {
    char digits[DECISIVE_DIGITS + 32]; /* significant ones; room for an exponent follows */
    size_t count;
    int64_t exponent;
    uint64_t integer; /* the digits' value, while there are at most 15 */
} Decimal;

static size_t read_digits(Text *rest, Decimal *decimal, bool fraction) {
    size_t read = 0;
    for (; read < rest->length && text_is_digit(rest->bytes[read]); read++) {
        char digit = rest->bytes[read];
        decimal->exponent -= fraction;
        if (decimal->count > DECISIVE_DIGITS) {
            decimal->exponent++;
            if (digit != '0')
                decimal->digits[DECISIVE_DIGITS] = '1';
        } else if (decimal->count || digit != '0') {
            decimal->digits[decimal->count++] = digit;
            decimal->integer = decimal->integer * 10 + (uint64_t)(digit - '0');
        }
    }
    *rest = text_from(*rest, read);
    return read;
}

static bool take(Text *rest, char byte) {
    bool found = rest->length && rest->bytes[0] == byte;
    *rest = text_from(*rest, found);
    return found;
}

static bool read_exponent(Text *rest, Decimal *decimal) {
    bool negative = take(rest, '-');
    if (!negative)
        take(rest, '+');
    int64_t exponent = 0;
    size_t read = 0;
    for (; read < rest->length && text_is_digit(rest->bytes[read]); read++)
        if (exponent < INT32_MAX)
            exponent = exponent * 10 + (rest->bytes[read] - '0');
    *rest = text_from(*rest, read);
    decimal->exponent += negative ? -exponent : exponent;
    return read > 0;
}

static double decimal_value(Decimal *decimal) {
    static const double powers[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    if (decimal->count == 0)
        return 0;
    /* Both operands are exact, so one division rounds correctly. */
    if (decimal->count <= 15 && decimal->exponent <= 0 && decimal->exponent >= -15)
        return (double)decimal->integer / powers[-decimal->exponent];
    snprintf(decimal->digits + decimal->count, sizeof decimal->digits - decimal->count, "e%" PRId64,
             decimal->exponent);
    return strtod(decimal->digits, NULL);
}

double number_parse(Text text) {
    Text rest = text_trim(text);
    if (!rest.length)
        return NAN;
    Decimal decimal;
    decimal.count = 0;
    decimal.exponent = 0;
    decimal.integer = 0;
    bool negative = take(&rest, '-');
    size_t digits = read_digits(&rest, &decimal, false);
    if (take(&rest, '.'))
        digits += read_digits(&rest, &decimal, true);
    if (digits == 0)
        return NAN;
    if ((take(&rest, 'e') || take(&rest, 'E')) && !read_exponent(&rest, &decimal))
        return NAN;
    if (rest.length)
        return NAN;
    double value = decimal_value(&decimal);
    return negative ? -value : value;
}

Text number_format(double value, char room[NUMBER_TEXT_SIZE]) {
    if (isnan(value))
        return TEXT("NaN");
    if (isinf(value))
        return value > 0 ? TEXT("Infinity") : TEXT("-Infinity");
    if (fabs(value) < 1e15 && value == trunc(value))
        return (Text){room, (size_t)snprintf(room, NUMBER_TEXT_SIZE, "%" PRId64, (int64_t)value)};

    ShortestDigits shortest = shortest_digits(fabs(value));
    int exponent = shortest.point - 1; /* of the first digit */
    int count = shortest.count;

    size_t length = 0;
    if (value < 0)
        room[length++] = '-';
    for (int power = exponent > 0 ? exponent : 0; power >= 0 || power > exponent - count; power--) {
        int position = exponent - power;
        if (power == -1)
            room[length++] = '.';
        room[length++] =
            (char)(position >= 0 && position < count ? shortest.digits[position] : '0');
    }
    return (Text){room, length};
}

double number_round(double value) {
    double below = floor(value);
    return copysign(value - below >= 0.5 ? below + 1 : below, value);
}

int32_t number_excess(Text text, double value) {
    if (!(fabs(value) >= NUMBER_FIRST_INEXACT))
        return 0;
    uint64_t exact = 0;
    for (size_t i = value < 0; i < text.length; i++)
        if (!text_is_digit(text.bytes[i]) || __builtin_mul_overflow(exact, 10, &exact) ||
            __builtin_add_overflow(exact, text.bytes[i] - '0', &exact))
            return 0;
    uint64_t rounded = fabs(value) < 0x1p64 ? (uint64_t)fabs(value) : 0;
    int32_t excess =
        exact - rounded < INT32_MAX ? (int32_t)(exact - rounded) : -(int32_t)(rounded - exact);
    return value < 0 ? -excess : excess;
}
