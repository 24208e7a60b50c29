#include "xquery/types/arithmetic.h"

#include "base/number.h"
#include "xquery/types/calendar.h"
#include "xquery/types/cast.h"
#include "xquery/types/spelling.h"

#include <math.h>
#include <stdlib.h>

static const char *const SIGNS[] = {"+", "-", "*", "div", "idiv", "mod"};

static _Noreturn void fail_by_zero(Run *run) {
    run_fail(
        run, "FOAR0001",
        "division by zero; test the divisor first, or divide doubles with div, which gives INF");
}

static _Noreturn void fail_as_too_large(Run *run) {
    run_fail(run, "FOAR0002", "the result has more than %d digits; compute with xs:double",
             DECIMAL_DIGITS);
}

static Item on_floating(Run *run, double a, Operation operation, double b, ItemType type) {
    if (type == XS_FLOAT) {
        a = (float)a;
        b = (float)b;
    }
    double result = operation == OPERATION_ADD        ? a + b
                    : operation == OPERATION_SUBTRACT ? a - b
                    : operation == OPERATION_MULTIPLY ? a * b
                    : operation == OPERATION_MODULO   ? fmod(a, b)
                                                      : a / b;
    Item item = {.type = (uint8_t)type, .number = type == XS_FLOAT ? (float)result : result};
    if (operation != OPERATION_DIVIDE_WHOLE)
        return item;
    if (b == 0)
        fail_by_zero(run);
    if (cast_try(run, item, XS_INTEGER, NULL, &item))
        run_fail(run, "FOAR0002", "the result of idiv is no integer of up to %d digits",
                 DECIMAL_DIGITS);
    return item;
}

static Item on_decimals(Run *run, Item left, Operation operation, Item right) {
    Decimal a = item_decimal(left);
    Decimal b = item_decimal(right);
    Decimal result;
    Decimal other;
    bool fits;
    if (operation >= OPERATION_DIVIDE && !b.digits)
        fail_by_zero(run);
    if (operation <= OPERATION_SUBTRACT)
        fits = decimal_add(a, (Decimal){operation == OPERATION_ADD ? b.digits : -b.digits, b.scale},
                           &result);
    else if (operation <= OPERATION_DIVIDE)
        fits = (operation == OPERATION_MULTIPLY ? decimal_multiply : decimal_divide)(a, b, &result);
    else if (operation == OPERATION_MODULO)
        fits = decimal_divide_whole(a, b, &other, &result);
    else
        fits = decimal_divide_whole(a, b, &result, &other);
    if (!fits)
        fail_as_too_large(run);
    bool is_whole =
        operation == OPERATION_DIVIDE_WHOLE ||
        (operation != OPERATION_DIVIDE && left.type != XS_DECIMAL && right.type != XS_DECIMAL);
    return item_of_decimal(run->arena, is_whole ? XS_INTEGER : XS_DECIMAL, result);
}

/* False if the result needs the general way. */
static bool on_small_integers(int64_t a, Operation operation, int64_t b, int64_t *result) {
    if (operation == OPERATION_ADD)
        return !__builtin_add_overflow(a, b, result);
    if (operation == OPERATION_SUBTRACT)
        return !__builtin_sub_overflow(a, b, result);
    if (operation == OPERATION_MULTIPLY)
        return !__builtin_mul_overflow(a, b, result);
    if (operation == OPERATION_DIVIDE || b <= 0)
        return false;
    *result = operation == OPERATION_MODULO ? a % b : a / b;
    return true;
}

static Item on_numbers(Run *run, Item left, Operation operation, Item right) {
    int64_t result;
    if (type_is_floating(left.type) || type_is_floating(right.type))
        return on_floating(run, item_double(left), operation, item_double(right),
                           left.type == XS_DOUBLE || right.type == XS_DOUBLE ? XS_DOUBLE
                                                                             : XS_FLOAT);
    if (left.type != XS_DECIMAL && right.type != XS_DECIMAL && !left.is_wide && !right.is_wide &&
        on_small_integers(left.integer, operation, right.integer, &result))
        return item_of_integer(result);
    return on_decimals(run, left, operation, right);
}

static bool is_ordered_duration(ItemType type) {
    return type == XS_YEAR_MONTH_DURATION || type == XS_DAY_TIME_DURATION;
}

/* The months or the nanoseconds, whichever its type has. */
static Wide length_of(Item duration) {
    return duration.duration->months + duration.duration->nanos;
}

static Item duration_of_length(Run *run, ItemType type, Wide length, bool fits) {
    bool in_months = type == XS_YEAR_MONTH_DURATION;
    if (!fits || !duration_fits(in_months ? length : 0, length))
        run_fail(run, "FODT0002", "the duration is too long");
    return item_of_duration(run->arena, type, (Duration){(int64_t)length, length});
}

static Item scale_duration(Run *run, Item duration, Operation operation, Item factor) {
    double number = item_double(factor);
    if (isnan(number))
        run_fail(run, "FOCA0005", "a duration cannot be multiplied or divided by NaN");
    bool divides = operation == OPERATION_DIVIDE;
    Decimal by = {0};
    Decimal length = {length_of(duration), 0};
    if (!type_is_floating(factor.type))
        by = item_decimal(factor);
    else if (isinf(number) || !decimal_of_double(number, factor.type == XS_FLOAT, &by))
        return duration_of_length(run, duration.type, 0,
                                  divides || (!length.digits && !isinf(number)));
    bool fits = divides ? by.digits && decimal_divide(length, by, &length)
                        : decimal_multiply(length, by, &length);
    fits = fits && decimal_round(length, 0, ROUND_HALF_UP, &length);
    return duration_of_length(run, duration.type, length.digits, fits);
}

static Item move_date(Run *run, Item date, Item by, int sign) {
    DateTime moved = *date.date;
    Wide nanos = date.type == XS_TIME ? by.duration->nanos % NANOS_PER_DAY : by.duration->nanos;
    if (!date_add(&moved, (Duration){by.duration->months * sign, nanos * sign}))
        run_fail(run, "FODT0001", "the year of the result has more than nine digits");
    return item_of_date(run->arena, type_primitive(date.type), moved);
}

static bool can_move(ItemType date, ItemType by) {
    return date >= XS_DATE_TIME && date <= XS_TIME &&
           (date == XS_TIME ? by == XS_DAY_TIME_DURATION : is_ordered_duration(by));
}

/* For operands of which at least one is no number. */
static Item on_calendar(Run *run, Item left, Operation operation, Item right) {
    int sign = operation == OPERATION_ADD ? 1 : -1;
    bool adds = operation <= OPERATION_SUBTRACT;
    if (is_ordered_duration(left.type) && left.type == right.type && adds)
        return duration_of_length(run, left.type, length_of(left) + sign * length_of(right), true);
    if (is_ordered_duration(left.type) && left.type == right.type && operation == OPERATION_DIVIDE)
        return on_decimals(
            run, item_of_decimal(run->arena, XS_DECIMAL, (Decimal){length_of(left), 0}), operation,
            item_of_decimal(run->arena, XS_DECIMAL, (Decimal){length_of(right), 0}));
    if (is_ordered_duration(left.type) && type_is_numeric(right.type) &&
        (operation == OPERATION_MULTIPLY || operation == OPERATION_DIVIDE))
        return scale_duration(run, left, operation, right);
    if (type_is_numeric(left.type) && is_ordered_duration(right.type) &&
        operation == OPERATION_MULTIPLY)
        return scale_duration(run, right, operation, left);
    if (adds && can_move(left.type, right.type))
        return move_date(run, left, right, sign);
    if (operation == OPERATION_ADD && can_move(right.type, left.type))
        return move_date(run, right, left, sign);
    if (operation == OPERATION_SUBTRACT && can_move(left.type, XS_DAY_TIME_DURATION) &&
        type_primitive(left.type) == type_primitive(right.type))
        return duration_of_length(run, XS_DAY_TIME_DURATION,
                                  date_instant(left.date) - date_instant(right.date), true);
    run_fail(run, "XPTY0004", "%s is not defined for %s and %s; %s", SIGNS[operation],
             item_describe(run, left), item_describe(run, right),
             type_is_text(left.type) || type_is_text(right.type)
                 ? "convert a string with number(), or join strings with ||"
                 : "cast them first");
}

Item arithmetic(Run *run, Item left, Operation operation, Item right) {
    if (left.type == XS_UNTYPED_ATOMIC)
        left = cast(run, left, XS_DOUBLE, NULL);
    if (right.type == XS_UNTYPED_ATOMIC)
        right = cast(run, right, XS_DOUBLE, NULL);
    if (type_is_numeric(left.type) && type_is_numeric(right.type))
        return on_numbers(run, left, operation, right);
    return on_calendar(run, left, operation, right);
}

Item arithmetic_sign(Run *run, Item item, bool negates) {
    if (item.type == XS_UNTYPED_ATOMIC)
        item = cast(run, item, XS_DOUBLE, NULL);
    if (!type_is_numeric(item.type))
        run_fail(run, "XPTY0004", "a sign needs a number, not %s; convert it with number()",
                 item_describe(run, item));
    return on_numbers(run, item, OPERATION_MULTIPLY, item_of_integer(negates ? -1 : 1));
}

/* Works on the exact decimal expansion, since scaling by a power of ten would round as well. */
static double round_to_places(Run *run, double value, int64_t places, Rounding rounding) {
    enum { LONGEST_FRACTION = 1074, LONGEST_WHOLE = 309 };
    if (places >= LONGEST_FRACTION)
        return value;
    Buffer exact = run_buffer(run);
    buffer_format(&exact, "%0*.*f", LONGEST_WHOLE + 2 + LONGEST_FRACTION, LONGEST_FRACTION,
                  fabs(value));
    char *digits = exact.bytes;
    memmove(digits + LONGEST_WHOLE + 1, digits + LONGEST_WHOLE + 2, LONGEST_FRACTION);
    digits[LONGEST_WHOLE + 1 + LONGEST_FRACTION] = '\0';
    places = MAX(places, -LONGEST_WHOLE);
    size_t kept = (size_t)(LONGEST_WHOLE + 1 + places);
    bool is_tie = digits[kept] == '5' && !digits[kept + 1 + strspn(digits + kept + 1, "0")];
    bool away = !is_tie                     ? digits[kept] >= '5'
                : rounding == ROUND_HALF_UP ? value > 0
                                            : digits[kept - 1] % 2;
    for (size_t at = kept; away; at--) {
        away = digits[at - 1] == '9';
        digits[at - 1] = (char)(away ? '0' : digits[at - 1] + 1);
    }
    exact.length = kept;
    buffer_format(&exact, "e%d", (int)-places);
    return copysign(strtod(buffer_string(&exact), NULL), value);
}

Item arithmetic_round(Run *run, Item number, int64_t places, Rounding rounding) {
    if (!type_is_floating(number.type)) {
        Decimal rounded;
        if (!decimal_round(item_decimal(number), places, rounding, &rounded))
            fail_as_too_large(run);
        return item_of_decimal(run->arena, MIN(number.type, XS_INTEGER), rounded);
    }
    double value = number.number;
    if (rounding == ROUND_FLOOR || rounding == ROUND_CEILING)
        value = rounding == ROUND_FLOOR ? floor(value) : ceil(value);
    else if (!places)
        value = rounding == ROUND_HALF_UP ? number_round(value) : nearbyint(value);
    else if (isfinite(value))
        value = round_to_places(run, value, places, rounding);
    number.number = number.type == XS_FLOAT ? (float)value : value;
    return number;
}
