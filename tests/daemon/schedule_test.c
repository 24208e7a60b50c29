#include "daemon/schedule.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <time.h>

TEST(cron_keeps_to_local_time_across_daylight_saving) {
    static const char *const CASES[][3] = {
        {"30 3 * * 1-5", "2026-01-09T02:30:00.000Z", "2026-01-12T02:30:00.000Z"},
        {"*/15 * * * *", "2026-01-09T02:31:10.000Z", "2026-01-09T02:45:00.000Z"},
        {"0 0 29 feb *", "2026-01-01T00:00:00.000Z", "2028-02-28T23:00:00.000Z"},
        {"0 12 13 * fri", "2026-01-10T00:00:00.000Z", "2026-01-13T11:00:00.000Z"},
        {"0 12 * * 7", "2026-01-05T00:00:00.000Z", "2026-01-11T11:00:00.000Z"},
        {"30 3 * * *", "2026-03-28T02:30:00.000Z", "2026-03-29T01:30:00.000Z"}, /* 23 hours later */
        {"30 2 * * *", "2026-03-28T01:30:00.000Z",
         "2026-03-29T01:00:00.000Z"}, /* 2:30 is skipped */
        {"30 2 * * *", "2026-10-24T00:30:00.000Z", "2026-10-25T00:30:00.000Z"},
        {"30 2 * * *", "2026-10-25T00:30:00.000Z",
         "2026-10-26T01:30:00.000Z"}, /* 2:30 comes twice */
        {"30 * * * *", "2026-10-25T00:30:00.000Z", "2026-10-25T01:30:00.000Z"},
        {"every 90s", "2026-10-25T00:59:00.000Z", "2026-10-25T01:00:30.000Z"},
    };
    setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", true);
    tzset();
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Schedule schedule;
        EXPECT(schedule_parse(text_of(CASES[i][0]), &schedule, &task->error));
        EXPECT_TEXT(clock_format(schedule_next(&schedule, clock_parse(CASES[i][1])),
                                 (char[CLOCK_TEXT_SIZE]){0}),
                    CASES[i][2]);
    }
}

TEST(a_bad_schedule_names_its_fault) {
    static const char *const CASES[][2] = {
        {"", "five cron"},           {"60 * * * *", "minute"},       {"* * * 0 *", "month"},
        {"*/0 * * * *", "minute"},   {"5-1 * * * *", "minute"},      {"1, * * * *", "minute"},
        {"* * * * * *", "not more"}, {"0 0 30 2 *", "such a day"},   {"every", "duration"},
        {"every 0s", "duration"},    {"every 5 parsecs", "duration"}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Error error;
        EXPECT_THAT(!schedule_parse(text_of(CASES[i][0]), &(Schedule){0}, &error), "%s was taken",
                    CASES[i][0]);
        EXPECT_PART(error.message, CASES[i][1]);
    }
}
