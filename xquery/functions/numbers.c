/* Functions on numbers, and the math: library. */
#include "xquery/functions/arguments.h"
#include "xquery/types/arithmetic.h"
#include "xquery/types/cast.h"

#include <math.h>

static Sequence number(const BuiltinCall *call) {
    Item value;
    if (!has_argument(call, 0) || cast_try(call->run, argument(call, 0), XS_DOUBLE, NULL, &value))
        value = item_of_double(NAN);
    return sequence_of(value);
}

static Sequence absolute(const BuiltinCall *call) {
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    Item value = argument(call, 0);
    return sequence_of(arithmetic_sign(call->run, value, signbit(item_double(value))));
}

static Sequence round_number(const BuiltinCall *call) {
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    return sequence_of(arithmetic_round(call->run, argument(call, 0),
                                        call->count > 1 ? integer_argument(call, 1) : 0,
                                        (Rounding)call->builtin->detail));
}

const Builtin number_functions[] = {
    {"number", "; anyAtomicType? -> double", number, BUILTIN_TAKES_FOCUS, 0},
    {"abs", "numeric? -> numeric?", absolute, 0, 0},
    {"ceiling", "numeric? -> numeric?", round_number, 0, ROUND_CEILING},
    {"floor", "numeric? -> numeric?", round_number, 0, ROUND_FLOOR},
    {"round", "numeric?; integer -> numeric?", round_number, 0, ROUND_HALF_UP},
    {"round-half-to-even", "numeric?; integer -> numeric?", round_number, 0, ROUND_HALF_EVEN},
    {0},
};

static double power_of_ten(double exponent) {
    return pow(10, exponent);
}

typedef enum { EXP, EXP10, LOG, LOG10, SQRT, SIN, COS, TAN, ASIN, ACOS, ATAN } Unary;

static Sequence unary(const BuiltinCall *call) {
    static double (*const FUNCTIONS[])(double) = {exp, power_of_ten, log,  log10, sqrt, sin,
                                                  cos, tan,          asin, acos,  atan};
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    return sequence_of(item_of_double(FUNCTIONS[call->builtin->detail](argument(call, 0).number)));
}

static Sequence binary(const BuiltinCall *call) {
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    return sequence_of(item_of_double((call->builtin->detail ? atan2 : pow)(
        argument(call, 0).number, item_double(argument(call, 1)))));
}

static Sequence pi(const BuiltinCall *call) {
    (void)call;
    return sequence_of(item_of_double(M_PI));
}

const Builtin math_functions[] = {
    {"pi", "-> double", pi, 0, 0},
    {"exp", "double? -> double?", unary, 0, EXP},
    {"exp10", "double? -> double?", unary, 0, EXP10},
    {"log", "double? -> double?", unary, 0, LOG},
    {"log10", "double? -> double?", unary, 0, LOG10},
    {"sqrt", "double? -> double?", unary, 0, SQRT},
    {"sin", "double? -> double?", unary, 0, SIN},
    {"cos", "double? -> double?", unary, 0, COS},
    {"tan", "double? -> double?", unary, 0, TAN},
    {"asin", "double? -> double?", unary, 0, ASIN},
    {"acos", "double? -> double?", unary, 0, ACOS},
    {"atan", "double? -> double?", unary, 0, ATAN},
    {"pow", "double?, numeric -> double?", binary, 0, false},
    {"atan2", "double, double -> double", binary, 0, true},
    {0},
};
