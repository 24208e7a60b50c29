#include "base/clock.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static Micros read_clock(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000;
}

Micros clock_steady(void) {
    return read_clock(CLOCK_MONOTONIC);
}

Micros clock_wall(void) {
    return read_clock(CLOCK_REALTIME);
}

void clock_sleep(Micros duration) {
    struct timespec span = {duration / SECOND, duration % SECOND * 1000};
    if (duration > 0)
        nanosleep(&span, NULL);
}

const char *clock_format(Micros wall, char text[CLOCK_TEXT_SIZE]) {
    time_t seconds = wall / SECOND;
    struct tm parts;
    gmtime_r(&seconds, &parts);
    size_t length = strftime(text, CLOCK_TEXT_SIZE, "%Y-%m-%dT%H:%M:%S", &parts);
    snprintf(text + length, CLOCK_TEXT_SIZE - length, ".%03dZ", (int)(wall % SECOND / MILLISECOND));
    return text;
}

Micros clock_parse(const char *text) {
    struct tm parts = {0};
    const char *rest = strptime(text, "%Y-%m-%dT%H:%M:%S", &parts);
    if (!rest)
        return -1;
    double fraction = *rest == '.' ? strtod(rest, NULL) : 0;
    return timegm(&parts) * SECOND + (fraction < 1 ? (Micros)(fraction * SECOND + 0.5) : 0);
}
