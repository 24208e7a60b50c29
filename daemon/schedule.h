/* When tunings run: never, at an interval, or by five cron fields in local time. */
#pragma once

#include "base/clock.h"
#include "base/text.h"

typedef enum { CRON_MINUTE, CRON_HOUR, CRON_DAY, CRON_MONTH, CRON_WEEKDAY, CRON_FIELDS } CronField;

typedef struct {
    enum { SCHEDULE_OFF, SCHEDULE_EVERY, SCHEDULE_CRON } kind;
    Micros interval;
    uint64_t allowed[CRON_FIELDS]; /* a bit for each value */
    bool starred[CRON_FIELDS];
} Schedule;

#define NEVER INT64_MAX

bool schedule_parse(Text text, Schedule *schedule, Error *error);

/* The first time after `wall`, or NEVER. A set hour that daylight saving skips runs as the clocks
 * jump, and one that it repeats runs once. */
Micros schedule_next(const Schedule *schedule, Micros wall);
