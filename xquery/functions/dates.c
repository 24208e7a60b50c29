/* Functions on dates, times and durations. */
#include "xquery/functions/arguments.h"
#include "xquery/types/calendar.h"
#include "xquery/types/decimal.h"

typedef enum { YEARS, MONTHS, DAYS, HOURS, MINUTES, SECONDS, ZONE } Component;

static Sequence part_of_nanos(Run *run, Wide nanos, Component component) {
    if (component == SECONDS)
        return sequence_of(item_of_decimal(run->arena, XS_DECIMAL,
                                           decimal_of(nanos % NANOS_PER_MINUTE, NANO_DIGITS)));
    return sequence_of_integer((int64_t)(component == DAYS ? nanos / NANOS_PER_DAY
                                         : component == HOURS
                                             ? nanos % NANOS_PER_DAY / NANOS_PER_HOUR
                                             : nanos % NANOS_PER_HOUR / NANOS_PER_MINUTE));
}

static Sequence of_duration(const BuiltinCall *call) {
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    const Duration *duration = argument(call, 0).duration;
    Component component = (Component)call->builtin->detail;
    if (component <= MONTHS)
        return sequence_of_integer(component == YEARS ? duration->months / 12
                                                      : duration->months % 12);
    return part_of_nanos(call->run, duration->nanos, component);
}

static Sequence zone_as_duration(Run *run, int minutes) {
    return sequence_of(item_of_duration(run->arena, XS_DAY_TIME_DURATION,
                                        (Duration){0, (Wide)minutes * NANOS_PER_MINUTE}));
}

static Sequence of_date(const BuiltinCall *call) {
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    const DateTime *date = argument(call, 0).date;
    Component component = (Component)call->builtin->detail;
    if (component == ZONE)
        return date->has_zone ? zone_as_duration(call->run, date->zone) : EMPTY_SEQUENCE;
    if (component <= DAYS)
        return sequence_of_integer(component == YEARS    ? date->year
                                   : component == MONTHS ? date->month
                                                         : date->day);
    return part_of_nanos(call->run, date->time, component);
}

static Sequence combine(const BuiltinCall *call) {
    if (!has_argument(call, 0) || !has_argument(call, 1))
        return EMPTY_SEQUENCE;
    DateTime date = *argument(call, 0).date;
    const DateTime *time = argument(call, 1).date;
    if (date.has_zone && time->has_zone && date.zone != time->zone)
        run_fail(call->run, "FORG0008", "the date and the time have different timezones");
    date.time = time->time;
    date.zone = time->has_zone ? time->zone : date.zone;
    date.has_zone |= time->has_zone;
    return sequence_of(item_of_date(call->run->arena, XS_DATE_TIME, date));
}

static Sequence adjust(const BuiltinCall *call) {
    Run *run = call->run;
    Wide zone = has_argument(call, 1) ? argument(call, 1).duration->nanos : 0;
    if (zone % NANOS_PER_MINUTE || zone > FARTHEST_ZONE * NANOS_PER_MINUTE ||
        -zone > FARTHEST_ZONE * NANOS_PER_MINUTE)
        run_fail(run, "FODT0003", "a timezone is whole minutes and at most 14 hours, not %s",
                 item_describe(run, argument(call, 1)));
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    DateTime date = *argument(call, 0).date;
    bool gets_zone = call->count == 1 || has_argument(call, 1);
    if (gets_zone && date.has_zone &&
        !date_add(&date, (Duration){0, zone - (Wide)date.zone * NANOS_PER_MINUTE}))
        run_fail(run, "FODT0001", "the year gets too large");
    date.zone = (int)(zone / NANOS_PER_MINUTE);
    date.has_zone = gets_zone;
    return sequence_of(item_of_date(run->arena, (ItemType)call->builtin->detail, date));
}

static Sequence current(const BuiltinCall *call) {
    Run *run = call->run;
    run->now = run->now ? run->now : clock_wall();
    DateTime date = {1970, 1, 1, .has_zone = true};
    date_add(&date, (Duration){0, (Wide)run->now * (NANOS_PER_SECOND / SECOND)});
    return sequence_of(item_of_date(run->arena, (ItemType)call->builtin->detail, date));
}

static Sequence implicit_timezone(const BuiltinCall *call) {
    return zone_as_duration(call->run, 0);
}

const Builtin date_functions[] = {
    {"year-from-date", "date? -> integer?", of_date, 0, YEARS},
    {"month-from-date", "date? -> integer?", of_date, 0, MONTHS},
    {"day-from-date", "date? -> integer?", of_date, 0, DAYS},
    {"timezone-from-date", "date? -> dayTimeDuration?", of_date, 0, ZONE},
    {"year-from-dateTime", "dateTime? -> integer?", of_date, 0, YEARS},
    {"month-from-dateTime", "dateTime? -> integer?", of_date, 0, MONTHS},
    {"day-from-dateTime", "dateTime? -> integer?", of_date, 0, DAYS},
    {"hours-from-dateTime", "dateTime? -> integer?", of_date, 0, HOURS},
    {"minutes-from-dateTime", "dateTime? -> integer?", of_date, 0, MINUTES},
    {"seconds-from-dateTime", "dateTime? -> decimal?", of_date, 0, SECONDS},
    {"timezone-from-dateTime", "dateTime? -> dayTimeDuration?", of_date, 0, ZONE},
    {"hours-from-time", "time? -> integer?", of_date, 0, HOURS},
    {"minutes-from-time", "time? -> integer?", of_date, 0, MINUTES},
    {"seconds-from-time", "time? -> decimal?", of_date, 0, SECONDS},
    {"timezone-from-time", "time? -> dayTimeDuration?", of_date, 0, ZONE},
    {"years-from-duration", "duration? -> integer?", of_duration, 0, YEARS},
    {"months-from-duration", "duration? -> integer?", of_duration, 0, MONTHS},
    {"days-from-duration", "duration? -> integer?", of_duration, 0, DAYS},
    {"hours-from-duration", "duration? -> integer?", of_duration, 0, HOURS},
    {"minutes-from-duration", "duration? -> integer?", of_duration, 0, MINUTES},
    {"seconds-from-duration", "duration? -> decimal?", of_duration, 0, SECONDS},
    {"dateTime", "date?, time? -> dateTime?", combine, 0, 0},
    {"adjust-dateTime-to-timezone", "dateTime?; dayTimeDuration? -> dateTime?", adjust, 0,
     XS_DATE_TIME},
    {"adjust-date-to-timezone", "date?; dayTimeDuration? -> date?", adjust, 0, XS_DATE},
    {"adjust-time-to-timezone", "time?; dayTimeDuration? -> time?", adjust, 0, XS_TIME},
    {"current-dateTime", "-> dateTimeStamp", current, 0, XS_DATE_TIME_STAMP},
    {"current-date", "-> date", current, 0, XS_DATE},
    {"current-time", "-> time", current, 0, XS_TIME},
    {"implicit-timezone", "-> dayTimeDuration", implicit_timezone, 0, 0},
    {0},
};
