/* Dates, times and durations, to the nanosecond, in the Gregorian calendar with a year 0. */
#pragma once

#include "xquery/types/decimal.h"

#define NANOS_PER_SECOND ((int64_t)1000000000)
#define NANOS_PER_MINUTE (60 * NANOS_PER_SECOND)
#define NANOS_PER_HOUR (60 * NANOS_PER_MINUTE)
#define NANOS_PER_DAY (24 * NANOS_PER_HOUR)

enum { NANO_DIGITS = 9, FARTHEST_ZONE = 14 * 60 };

/* The parts that a type lacks have the values that the standard compares it with. */
struct DateTime {
    int64_t year;
    int month;
    int day;
    int64_t time; /* nanoseconds since midnight */
    int zone;     /* minutes east of UTC; 0 if it has none, since UTC is the implicit one */
    bool has_zone;
};

/* Both parts have the same sign. */
struct Duration {
    int64_t months;
    Wide nanos;
};

typedef enum { PARSE_DONE, PARSE_INVALID, PARSE_OVERFLOW } ParseResult;

ParseResult date_parse(Text text, ItemType type, DateTime *out);
void date_write(const DateTime *date, ItemType type, Buffer *out);

/* As Z or +01:00. */
void zone_write(int zone, Buffer *out);

/* Takes away the parts that the type lacks. */
Item item_of_date(Arena *arena, ItemType type, DateTime date);

int days_in_month(int64_t year, int month);

/* Since 1 January 1970. */
int64_t date_days(int64_t year, int month, int day);

/* Nanoseconds since the start of that day in UTC. */
Wide date_instant(const DateTime *date);

/* Adds a duration, and leaves the zone alone. False if the year gets too large. */
bool date_add(DateTime *date, Duration duration);

ParseResult duration_parse(Text text, ItemType type, Duration *out);
void duration_write(const Duration *duration, ItemType type, Buffer *out);
Item item_of_duration(Arena *arena, ItemType type, Duration duration);

/* Whether the months, and the seconds, fit 63 bits. */
bool duration_fits(Wide months, Wide nanos);
