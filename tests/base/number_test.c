#include "base/number.h"
#include "base/shortest_digits.h"
#include "tests/support/random.h"
#include "tests/support/test.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* The C library is the oracle: no fewer digits read back, and its own as many are the same. */
static void expect_shortest(Task *task, double value) {
    char room[NUMBER_TEXT_SIZE + 1] = {0};
    number_format(value, room);
    EXPECT_THAT(strtod(room, NULL) == value, "%a was written as %s", value, room);
    ShortestDigits ours = shortest_digits(value);
    char theirs[32];
    snprintf(theirs, sizeof theirs, "%.*e", ours.count - 2, value);
    EXPECT_THAT(ours.count == 1 || strtod(theirs, NULL) != value, "%s is shorter than %s", theirs,
                room);
    snprintf(theirs, sizeof theirs, "%#.*e", ours.count - 1, value);
    bool same = theirs[0] == ours.digits[0] &&
                memcmp(theirs + 2, ours.digits + 1, (size_t)ours.count - 1) == 0;
    EXPECT_THAT(same || strtod(theirs, NULL) != value, "%s is nearer than %s", theirs, room);
}

TEST(a_double_is_written_with_the_fewest_digits_that_read_back) {
    Random random = {1, &task->arena};
    for (int exponent = DBL_MIN_EXP - DBL_MANT_DIG; exponent < DBL_MAX_EXP; exponent++) {
        double power = ldexp(1, exponent);
        expect_shortest(task, power);
        expect_shortest(task, nextafter(power, INFINITY));
        expect_shortest(task, power * (1 + random_below(&random, UINT32_MAX) / 4294967311.0));
    }
    for (int exponent = DBL_MIN_10_EXP; exponent <= DBL_MAX_10_EXP; exponent++) {
        double power = strtod(FORMAT("1e%d", exponent), NULL);
        expect_shortest(task, power);
        expect_shortest(task, nextafter(power, 0));
    }
    for (int i = 0; i < 5000; i++)
        expect_shortest(task, (1 + random_below(&random, 10000000)) / 100.0);
    expect_shortest(task, DBL_MAX);
}
