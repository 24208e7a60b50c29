/* Arithmetic on numbers, dates and durations. */
#pragma once

#include "xquery/types/decimal.h"
#include "xquery/types/run.h"

typedef enum {
    OPERATION_ADD,
    OPERATION_SUBTRACT,
    OPERATION_MULTIPLY,
    OPERATION_DIVIDE,
    OPERATION_DIVIDE_WHOLE,
    OPERATION_MODULO
} Operation;

/* On atomic values. An untyped one counts as a double. */
Item arithmetic(Run *run, Item left, Operation operation, Item right);

/* Unary plus or minus. */
Item arithmetic_sign(Run *run, Item item, bool negates);

/* Rounds a number to that many digits after the point, which may be negative. */
Item arithmetic_round(Run *run, Item number, int64_t places, Rounding rounding);
