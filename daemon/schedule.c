#include "daemon/schedule.h"

#include "base/memory.h"
#include "base/units.h"

#include <strings.h>
#include <time.h>

enum { MINUTE = 60, HOUR = 60 * MINUTE, DAY = 24 * HOUR };

static const struct {
    const char *name;
    unsigned least;
    unsigned most;
    const char *words; /* three letters for each value from the least on */
} FIELDS[CRON_FIELDS] = {{"minute", 0, 59, ""},
                         {"hour", 0, 23, ""},
                         {"day", 1, 31, ""},
                         {"month", 1, 12, "janfebmaraprmayjunjulaugsepoctnovdec"},
                         {"weekday", 0, 7, "sunmontuewedthufrisat"}};

static bool parse_number(Text text, unsigned *value) {
    *value = 0;
    for (size_t i = 0; i < text.length; i++) {
        if (!text_is_digit(text.bytes[i]) || i > 2)
            return false;
        *value = *value * 10 + (unsigned)(text.bytes[i] - '0');
    }
    return text.length > 0;
}

static bool parse_value(Text text, CronField field, unsigned *value) {
    *value = FIELDS[field].least;
    for (const char *word = FIELDS[field].words; *word && text.length == 3; word += 3, ++*value)
        if (strncasecmp(word, text.bytes, 3) == 0)
            return true;
    return parse_number(text, value) && *value >= FIELDS[field].least &&
           *value <= FIELDS[field].most;
}

/* `*`, a value or a range, perhaps with a step. */
static bool parse_item(Text item, CronField field, uint64_t *allowed) {
    unsigned first = FIELDS[field].least;
    unsigned last = FIELDS[field].most;
    unsigned step = 1;
    bool has_step = memchr(item.bytes, '/', item.length);
    Text range = text_next_field(&item, '/');
    if (has_step && (!parse_number(item, &step) || !step))
        return false;
    if (!text_is(range, "*")) {
        bool has_end = memchr(range.bytes, '-', range.length);
        if (!parse_value(text_next_field(&range, '-'), field, &first) ||
            (has_end && !parse_value(range, field, &last)))
            return false;
        if (!has_end && !has_step)
            last = first;
    }
    for (unsigned value = first; value <= last; value += step)
        *allowed |= (uint64_t)1 << (field == CRON_WEEKDAY ? value % 7 : value);
    return first <= last;
}

static bool parse_cron(Text text, Schedule *schedule, Error *error) {
    Text word;
    for (CronField field = 0; field < CRON_FIELDS; field++) {
        if (!text_next_word(&text, &word))
            return error_set(error, ERROR_BAD_CONFIGURATION,
                             "expected \"off\", \"every 5s\" or five cron fields");
        schedule->starred[field] = word.bytes[0] == '*';
        for (Text rest = word; rest.length;)
            if (!parse_item(text_next_field(&rest, ','), field, &schedule->allowed[field]) ||
                text_ends_with(word, TEXT(",")))
                return error_set(error, ERROR_BAD_CONFIGURATION,
                                 "expected \"off\", \"every 5s\" or five cron fields, whose %s is "
                                 "from %u to %u and not \"%.*s\"",
                                 FIELDS[field].name, FIELDS[field].least, FIELDS[field].most,
                                 TEXT_BRIEF(word));
    }
    if (text_next_word(&text, &word))
        return error_set(error, ERROR_BAD_CONFIGURATION,
                         "a cron schedule has five fields, not more");
    return schedule_next(schedule, 0) != NEVER ||
           error_set(error, ERROR_BAD_CONFIGURATION, "no month of the schedule has such a day");
}

bool schedule_parse(Text text, Schedule *schedule, Error *error) {
    text = text_trim(text);
    *schedule = (Schedule){.kind = text_is(text, "off")                    ? SCHEDULE_OFF
                                   : text_starts_with(text, TEXT("every")) ? SCHEDULE_EVERY
                                                                           : SCHEDULE_CRON};
    if (schedule->kind == SCHEDULE_CRON)
        return parse_cron(text, schedule, error);
    if (schedule->kind == SCHEDULE_OFF ||
        (units_parse_duration(text_from(text, strlen("every")), &schedule->interval) &&
         schedule->interval >= MILLISECOND))
        return true;
    return error_set(error, ERROR_BAD_CONFIGURATION,
                     "expected a duration of at least 1ms after \"every\", such as 5s");
}

/* What the local clock shows, as seconds of a calendar without time zones. */
static time_t shown_at(time_t moment) {
    struct tm local;
    return localtime_r(&moment, &local) ? moment + local.tm_gmtoff : moment;
}

static bool allows(const Schedule *schedule, CronField field, int value) {
    return schedule->allowed[field] >> value & 1;
}

/* As in cron, a day and a weekday that are both set are alternatives. */
static bool matches(const Schedule *schedule, time_t shown, bool day_only) {
    struct tm clock;
    if (!gmtime_r(&shown, &clock))
        return false;
    bool day = allows(schedule, CRON_DAY, clock.tm_mday);
    bool weekday = allows(schedule, CRON_WEEKDAY, clock.tm_wday);
    bool date = allows(schedule, CRON_MONTH, clock.tm_mon + 1) &&
                (schedule->starred[CRON_DAY] || schedule->starred[CRON_WEEKDAY] ? day && weekday
                                                                                : day || weekday);
    return date && (day_only || (allows(schedule, CRON_HOUR, clock.tm_hour) &&
                                 allows(schedule, CRON_MINUTE, clock.tm_min)));
}

Micros schedule_next(const Schedule *schedule, Micros wall) {
    const time_t horizon = (time_t)DAY * 366 * 29; /* dates and weekdays repeat within it */
    if (schedule->kind != SCHEDULE_CRON)
        return schedule->kind == SCHEDULE_OFF ? NEVER : wall + schedule->interval;
    time_t start = wall / SECOND / MINUTE * MINUTE;
    time_t passed = shown_at(start); /* the latest time that the clock has shown */
    for (time_t earlier = start - (time_t)3 * HOUR; earlier < start; earlier += MINUTE)
        passed = MAX(passed, shown_at(earlier));
    for (time_t moment = start + MINUTE; moment < start + horizon; moment += MINUTE) {
        time_t shown = shown_at(moment);
        for (time_t due = schedule->starred[CRON_HOUR] ? shown : passed + MINUTE; due <= shown;
             due += MINUTE)
            if (matches(schedule, due, false))
                return moment * SECOND;
        passed = MAX(passed, shown);
        if (!matches(schedule, shown, true) && !matches(schedule, shown + DAY, true)) {
            moment += DAY / 2;
            passed = shown_at(moment);
        }
    }
    return NEVER;
}
