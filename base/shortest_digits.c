/* The free-format algorithm of Steele and White, as refined by Burger and Dybvig in "Printing
 * Floating-Point Numbers Quickly and Accurately" (1996). It is exact and needs no tables. */
#include "base/shortest_digits.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>

/* The largest number in play is about 2^1080. Ordinary values use two or three limbs. */
enum { LIMB_BITS = 32, MOST_LIMBS = 36 };

/* A natural number, least significant limb first, without leading zeros. */
typedef struct {
    size_t count;
    uint32_t limbs[MOST_LIMBS];
} Natural;

static uint32_t limb_at(const Natural *number, size_t position) {
    return position < number->count ? number->limbs[position] : 0;
}

static void append_carry(Natural *number, uint64_t carry) {
    for (; carry; carry >>= LIMB_BITS) {
        assert(number->count < MOST_LIMBS);
        number->limbs[number->count++] = (uint32_t)carry;
    }
}

static void multiply(Natural *number, uint32_t factor) {
    uint64_t carry = 0;
    for (size_t i = 0; i < number->count; i++, carry >>= LIMB_BITS) {
        carry += (uint64_t)number->limbs[i] * factor;
        number->limbs[i] = (uint32_t)carry;
    }
    append_carry(number, carry);
}

/* value × 2^twos × 10^tens, where a negative exponent counts as zero. */
static Natural natural_of(uint64_t value, int twos, int tens) {
    Natural number = {0};
    for (; twos >= LIMB_BITS; twos -= LIMB_BITS)
        number.count++;
    append_carry(&number, value);
    multiply(&number, twos > 0 ? 1U << twos : 1);
    for (; tens > 0; tens--)
        multiply(&number, 10);
    return number;
}

/* The sign of a + b - c. */
static int compare_sum(const Natural *a, const Natural *b, const Natural *c) {
    int64_t carry = 0;
    bool is_zero = true;
    for (size_t i = 0; i < a->count || i < b->count || i < c->count; i++) {
        carry += (int64_t)limb_at(a, i) + limb_at(b, i) - limb_at(c, i);
        is_zero &= (uint32_t)carry == 0;
        carry = (carry - (uint32_t)carry) / ((int64_t)1 << LIMB_BITS);
    }
    return carry < 0 ? -1 : carry > 0 || !is_zero;
}

static int compare(const Natural *a, const Natural *b) {
    static const Natural ZERO;
    return compare_sum(a, &ZERO, b);
}

static void subtract(Natural *number, const Natural *smaller) {
    uint64_t borrow = 0;
    for (size_t i = 0; i < number->count; i++) {
        uint64_t taken = limb_at(smaller, i) + borrow;
        borrow = number->limbs[i] < taken;
        number->limbs[i] -= (uint32_t)taken;
    }
    while (number->count && !number->limbs[number->count - 1])
        number->count--;
}

/* What is left of the value is rest / scale. Any number that is less than below / scale under it,
 * or above / scale over it, reads back as the same double. */
typedef struct {
    Natural rest;
    Natural scale;
    Natural below;
    Natural above;
    bool ends_count; /* so do the two ends, since a tie is rounded to an even significand */
} Fraction;

/* The value divided by 10^point. All is taken four times, so that a quarter of a step is whole. */
static Fraction fraction_of(double value, int point) {
    const int least_exponent = DBL_MIN_EXP - DBL_MANT_DIG;
    int exponent = ilogb(value) + 1 - DBL_MANT_DIG;
    if (exponent < least_exponent)
        exponent = least_exponent;
    uint64_t significand = (uint64_t)ldexp(value, -exponent);
    /* Just under a power of two, doubles lie twice as close together. */
    bool closer_below =
        significand == (uint64_t)1 << (DBL_MANT_DIG - 1) && exponent > least_exponent;
    return (Fraction){natural_of(4 * significand, exponent, -point),
                      natural_of(4, -exponent, point),
                      natural_of(closer_below ? 1 : 2, exponent, -point),
                      natural_of(2, exponent, -point), significand % 2 == 0};
}

static bool may_round_up(const Fraction *fraction) {
    return compare_sum(&fraction->rest, &fraction->above, &fraction->scale) + fraction->ends_count >
           0;
}

static bool may_round_down(const Fraction *fraction) {
    return compare(&fraction->below, &fraction->rest) + fraction->ends_count > 0;
}

ShortestDigits shortest_digits(double value) {
    assert(isfinite(value) && value > 0);
    /* The margin makes up for the rounding of log10, so the point is right or one too low. */
    ShortestDigits result = {.point = (int)ceil(log10(value) - 1e-10)};
    Fraction fraction = fraction_of(value, result.point);
    if (may_round_up(&fraction)) {
        multiply(&fraction.scale, 10);
        result.point++;
    }
    for (bool done = false; !done;) {
        multiply(&fraction.rest, 10);
        multiply(&fraction.below, 10);
        multiply(&fraction.above, 10);
        int digit = 0;
        for (; compare(&fraction.rest, &fraction.scale) >= 0; digit++)
            subtract(&fraction.rest, &fraction.scale);
        bool up = may_round_up(&fraction);
        bool down = may_round_down(&fraction);
        done = up || down;
        if (up && down) /* take the nearer, and the even one at a tie */
            up = compare_sum(&fraction.rest, &fraction.rest, &fraction.scale) + digit % 2 > 0;
        assert(result.count < (int)sizeof result.digits);
        result.digits[result.count++] = (char)('0' + digit + up);
    }
    return result;
}
