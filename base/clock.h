/* Time, in microseconds. */
#pragma once

#include <stdint.h>

typedef int64_t Micros;

#define MILLISECOND ((Micros)1000)
#define SECOND (1000 * MILLISECOND)

enum { CLOCK_TEXT_SIZE = 40 };

/* For durations and deadlines: never goes back. */
Micros clock_steady(void);

/* Since the epoch. */
Micros clock_wall(void);

void clock_sleep(Micros duration);

/* Writes a wall time as RFC 3339 in UTC, with milliseconds, and returns `text`. */
const char *clock_format(Micros wall, char text[CLOCK_TEXT_SIZE]);

/* The inverse of clock_format; -1 for anything else. */
Micros clock_parse(const char *text);
