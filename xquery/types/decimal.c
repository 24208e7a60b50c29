#include "xquery/types/decimal.h"

#include "base/shortest_digits.h"
#include "base/sort.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* The least precision that XML Schema asks for. */
enum { QUOTIENT_DIGITS = 18 };

#define TEN_TO_18 ((Wide)1000000000000000000)
#define TOO_LARGE (TEN_TO_18 * TEN_TO_18 * 100)

static Wide power_of_ten(int64_t exponent) {
    assert(exponent >= 0 && exponent <= DECIMAL_DIGITS);
    Wide power = 1;
    while (exponent--)
        power *= 10;
    return power;
}

static Wide magnitude(Wide value) {
    return value < 0 ? -value : value;
}

static bool multiply(Wide a, Wide b, Wide *product) {
    return !__builtin_mul_overflow(a, b, product) && *product > -TOO_LARGE && *product < TOO_LARGE;
}

Decimal decimal_of(Wide digits, int scale) {
    for (; scale > 0 && digits % 10 == 0; scale--)
        digits /= 10;
    return (Decimal){digits, scale};
}

Item item_of_decimal(Arena *arena, ItemType type, Decimal value) {
    Item item = {.type = (uint8_t)type, .scale = (uint8_t)value.scale};
    item.is_wide = value.digits < INT64_MIN || value.digits > INT64_MAX;
    if (item.is_wide)
        item.wide = arena_copy(arena, &value.digits, 1, sizeof(Wide));
    else
        item.integer = (int64_t)value.digits;
    return item;
}

/* Takes that many digits off the end. */
static Wide drop_digits(Wide digits, int64_t count, Rounding rounding) {
    Wide unit = count > DECIMAL_DIGITS ? TOO_LARGE : power_of_ten(count);
    Wide kept = digits / unit;
    Wide rest = magnitude(digits % unit);
    int half = count > DECIMAL_DIGITS ? -1 : SORT_ORDER(rest, unit - rest);
    bool away = false;
    if (rounding == ROUND_FLOOR || rounding == ROUND_CEILING)
        away = rest && (digits < 0) == (rounding == ROUND_FLOOR);
    else if (rounding != ROUND_DOWN)
        away = half > 0 || (!half && (rounding == ROUND_HALF_UP ? digits > 0 : kept % 2 != 0));
    return kept + (!away ? 0 : digits < 0 ? -1 : 1);
}

/* For any scale. */
static bool rescale(Wide digits, int64_t scale, Decimal *out) {
    if (scale > DECIMAL_DIGITS) {
        digits = drop_digits(digits, scale - DECIMAL_DIGITS, ROUND_HALF_EVEN);
        scale = DECIMAL_DIGITS;
    }
    if (scale < 0 && digits &&
        (scale < -DECIMAL_DIGITS || !multiply(digits, power_of_ten(-scale), &digits)))
        return false;
    *out = decimal_of(digits, (int)MAX(scale, 0));
    return magnitude(out->digits) < TOO_LARGE;
}

bool decimal_is_spelled(Text text) {
    size_t digits = 0;
    size_t points = 0;
    size_t start = text.length && (text.bytes[0] == '-' || text.bytes[0] == '+');
    for (size_t i = start; i < text.length; i++) {
        digits += text_is_digit(text.bytes[i]);
        points += text.bytes[i] == '.';
    }
    return digits && points <= 1 && start + digits + points == text.length;
}

bool decimal_parse(Text text, Decimal *out) {
    Wide digits = 0;
    int64_t scale = 0;
    bool in_fraction = false;
    for (size_t i = 0; i < text.length; i++) {
        in_fraction |= text.bytes[i] == '.';
        if (!text_is_digit(text.bytes[i]))
            continue;
        if (digits >= TOO_LARGE / 10) {
            if (!in_fraction)
                return false;
            digits += text.bytes[i] >= '5';
            break;
        }
        digits = digits * 10 + (text.bytes[i] - '0');
        scale += in_fraction;
    }
    return rescale(text.bytes[0] == '-' ? -digits : digits, scale, out);
}

Text floating_digits(double value, bool is_float, char room[32], int *exponent) {
    if (!is_float) {
        ShortestDigits shortest = shortest_digits(value);
        *exponent = shortest.point - 1;
        return (Text){memcpy(room, shortest.digits, (size_t)shortest.count),
                      (size_t)shortest.count};
    }
    enum { MOST_FLOAT_DIGITS = 9 };
    int count = 0;
    do
        snprintf(room, 32, "%#.*e", count++, value);
    while (count < MOST_FLOAT_DIGITS && strtof(room, NULL) != (float)value);
    *exponent = (int)strtol(strchr(room, 'e') + 1, NULL, 10);
    room[1] = room[0];
    return (Text){room + 1, (size_t)count};
}

bool decimal_of_double(double value, bool is_float, Decimal *out) {
    if (value == trunc(value) && fabs(value) < 1e38) {
        *out = (Decimal){(Wide)value, 0};
        return true;
    }
    char room[32];
    int exponent;
    Text spelled = floating_digits(fabs(value), is_float, room, &exponent);
    Wide digits = 0;
    for (size_t i = 0; i < spelled.length; i++)
        digits = digits * 10 + (spelled.bytes[i] - '0');
    return rescale(value < 0 ? -digits : digits, (int64_t)spelled.length - 1 - exponent, out);
}

/* A sign, a leading zero, a point and a NUL may come on top of the digits. */
enum { SPELLING_SIZE = DECIMAL_DIGITS + 4 };

static Text spell(Decimal value, char room[SPELLING_SIZE]) {
    char *end = room + SPELLING_SIZE - 1;
    char *at = end;
    *at = '\0';
    Wide rest = magnitude(value.digits);
    for (int place = 0; rest || place <= value.scale; place++) {
        if (place && place == value.scale)
            *--at = '.';
        Wide next = rest <= INT64_MAX ? (int64_t)rest / 10 : rest / 10;
        *--at = (char)('0' + (rest - next * 10));
        rest = next;
    }
    if (value.digits < 0)
        *--at = '-';
    return (Text){at, (size_t)(end - at)};
}

double decimal_to_double(Decimal value) {
    enum { LAST_EXACT_POWER = 22 };
    char room[SPELLING_SIZE];
    if (!value.scale)
        return (double)value.digits;
    if (magnitude(value.digits) < (Wide)1 << 53 && value.scale <= LAST_EXACT_POWER)
        return (double)value.digits / (double)power_of_ten(value.scale);
    return strtod(spell(value, room).bytes, NULL);
}

void decimal_write(Decimal value, Buffer *out) {
    char room[SPELLING_SIZE];
    buffer_add(out, spell(value, room));
}

/* Gives both the larger scale. False, with neither changed, if that takes too many digits. */
static bool align(Decimal *a, Decimal *b) {
    Decimal *coarse = a->scale < b->scale ? a : b;
    int scale = MAX(a->scale, b->scale);
    Wide digits;
    if (!multiply(coarse->digits, power_of_ten(scale - coarse->scale), &digits))
        return false;
    *coarse = (Decimal){digits, scale};
    return true;
}

/* Rounds away the last digit of the longer fraction. False if neither has a fraction. */
static bool shorten(Decimal *a, Decimal *b) {
    Decimal *fine = a->scale > b->scale ? a : b;
    if (!fine->scale)
        return false;
    *fine = (Decimal){drop_digits(fine->digits, 1, ROUND_HALF_EVEN), fine->scale - 1};
    return true;
}

int decimal_compare(Decimal a, Decimal b) {
    if (align(&a, &b))
        return SORT_ORDER(a.digits, b.digits);
    return a.scale < b.scale ? SORT_ORDER(a.digits, 0) : SORT_ORDER(0, b.digits);
}

bool decimal_add(Decimal a, Decimal b, Decimal *out) {
    for (;;) {
        Decimal left = a;
        Decimal right = b;
        Wide sum;
        if (align(&left, &right) && !__builtin_add_overflow(left.digits, right.digits, &sum) &&
            multiply(sum, 1, &sum))
            return rescale(sum, left.scale, out);
        if (!shorten(&a, &b))
            return false;
    }
}

bool decimal_multiply(Decimal a, Decimal b, Decimal *out) {
    Wide product;
    while (!multiply(a.digits, b.digits, &product)) {
        Decimal *longer =
            !b.scale || (a.scale && magnitude(a.digits) > magnitude(b.digits)) ? &a : &b;
        if (!shorten(longer, longer))
            return false;
    }
    return rescale(product, a.scale + b.scale, out);
}

bool decimal_divide(Decimal a, Decimal b, Decimal *out) {
    assert(b.digits);
    Wide divisor = magnitude(b.digits);
    int64_t scale = a.scale - b.scale;
    if (divisor >= TOO_LARGE / 10) { /* ten times a remainder has to fit */
        divisor = drop_digits(divisor, 1, ROUND_HALF_EVEN);
        scale++;
    }
    Wide quotient = magnitude(a.digits) / divisor;
    Wide rest = magnitude(a.digits) % divisor;
    for (; rest && quotient < TOO_LARGE / 10 &&
           (scale < QUOTIENT_DIGITS || quotient < TEN_TO_18 / 10);
         scale++) {
        quotient = quotient * 10 + rest * 10 / divisor;
        rest = rest * 10 % divisor;
    }
    quotient += rest * 2 >= divisor;
    return rescale((a.digits < 0) != (b.digits < 0) ? -quotient : quotient, scale, out);
}

bool decimal_divide_whole(Decimal a, Decimal b, Decimal *quotient, Decimal *remainder) {
    assert(b.digits);
    if (align(&a, &b)) {
        *quotient = (Decimal){a.digits / b.digits, 0};
        *remainder = decimal_of(a.digits % b.digits, a.scale);
        return true;
    }
    *quotient = (Decimal){0, 0}; /* right if it was the divisor that grew too large */
    *remainder = a;
    return b.scale < a.scale;
}

bool decimal_round(Decimal value, int64_t places, Rounding rounding, Decimal *out) {
    places = MAX(places, -2 * (int64_t)DECIMAL_DIGITS);
    if (places >= value.scale)
        return rescale(value.digits, value.scale, out);
    return rescale(drop_digits(value.digits, value.scale - places, rounding), places, out);
}
