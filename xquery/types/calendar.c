#include "xquery/types/calendar.h"

#include <inttypes.h>
#include <stdlib.h>

/* Nine digits, so that no count of days or months comes near the end of 64 bits. */
#define LAST_YEAR 999999999

/* The year that XML Schema gives a value without one. It is a leap year. */
enum { REFERENCE_YEAR = 1972, DAYS_IN_400_YEARS = 146097 };

static bool has_year(ItemType type) {
    return type <= XS_DATE || type == XS_G_YEAR_MONTH || type == XS_G_YEAR;
}

static bool has_month(ItemType type) {
    return type != XS_TIME && type != XS_G_YEAR && type != XS_G_DAY;
}

static bool has_day(ItemType type) {
    return type <= XS_DATE || type == XS_G_MONTH_DAY || type == XS_G_DAY;
}

static bool has_time(ItemType type) {
    return type < XS_DATE || type == XS_TIME;
}

int days_in_month(int64_t year, int month) {
    static const int DAYS[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return DAYS[month - 1] + (month == 2 && year % 4 == 0 && (year % 100 || year % 400 == 0));
}

static Wide divide_down(Wide value, int64_t divisor) {
    return value / divisor - (value % divisor < 0);
}

/* Counting from March puts the leap day last. */
int64_t date_days(int64_t year, int month, int day) {
    enum { FROM_MARCH_OF_0_TO_1970 = 719468 };
    year -= month <= 2;
    int64_t cycles = year / 400 - (year % 400 < 0);
    int64_t years = year - cycles * 400;
    int days = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    return cycles * DAYS_IN_400_YEARS + years * 365 + years / 4 - years / 100 + days -
           FROM_MARCH_OF_0_TO_1970;
}

static void set_days(DateTime *date, int64_t days) {
    date->year = 1971 + (int64_t)divide_down((Wide)days * 400, DAYS_IN_400_YEARS);
    while (date_days(date->year, 1, 1) > days)
        date->year--;
    for (date->month = 12; date_days(date->year, date->month, 1) > days;)
        date->month--;
    date->day = (int)(days - date_days(date->year, date->month, 1)) + 1;
}

Wide date_instant(const DateTime *date) {
    return (Wide)date_days(date->year, date->month, date->day) * NANOS_PER_DAY + date->time -
           (Wide)date->zone * NANOS_PER_MINUTE;
}

bool date_add(DateTime *date, Duration duration) {
    Wide months = (Wide)date->year * 12 + date->month - 1 + duration.months;
    date->year = (int64_t)divide_down(months, 12);
    date->month = (int)(months - (Wide)date->year * 12) + 1;
    date->day = MIN(date->day, days_in_month(date->year, date->month));
    if (llabs(date->year) > LAST_YEAR)
        return false;
    Wide time = date->time + duration.nanos;
    Wide days = divide_down(time, NANOS_PER_DAY);
    date->time = (int64_t)(time - days * NANOS_PER_DAY);
    if (days)
        set_days(date, date_days(date->year, date->month, date->day) + (int64_t)days);
    return llabs(date->year) <= LAST_YEAR;
}

Item item_of_date(Arena *arena, ItemType type, DateTime date) {
    date.year = has_year(type) ? date.year : REFERENCE_YEAR;
    date.month = has_month(type) ? date.month : type == XS_G_YEAR ? 1 : 12;
    date.day = has_day(type) ? date.day : type == XS_TIME ? 31 : 1;
    date.time = has_time(type) ? date.time : 0;
    return (Item){.type = (uint8_t)type, .date = arena_copy(arena, &date, 1, sizeof date)};
}

/* Reads a text, and remembers whether anything was amiss. */
typedef struct {
    Text rest;
    bool is_bad;
    bool overflows;
} Reader;

static bool take(Reader *reader, char byte) {
    bool found = reader->rest.length && reader->rest.bytes[0] == byte;
    reader->rest = text_from(reader->rest, found);
    return found;
}

static void require(Reader *reader, char byte) {
    reader->is_bad |= !take(reader, byte);
}

static size_t digits_ahead(const Reader *reader) {
    size_t count = 0;
    while (count < reader->rest.length && text_is_digit(reader->rest.bytes[count]))
        count++;
    return count;
}

static int64_t take_number(Reader *reader) {
    size_t count = digits_ahead(reader);
    int64_t value = 0;
    for (size_t i = 0; i < count; i++)
        reader->overflows |= __builtin_mul_overflow(value, 10, &value) ||
                             __builtin_add_overflow(value, reader->rest.bytes[i] - '0', &value);
    reader->is_bad |= !count;
    reader->rest = text_from(reader->rest, count);
    return reader->overflows ? 1 : value;
}

static int take_two_digits(Reader *reader, int least, int most) {
    reader->is_bad |= digits_ahead(reader) != 2;
    int64_t value = take_number(reader);
    reader->is_bad |= value < least || value > most;
    return reader->is_bad ? least : (int)value;
}

/* The nanoseconds after a point, if one comes next. */
static int64_t take_fraction(Reader *reader) {
    if (!take(reader, '.'))
        return 0;
    size_t count = digits_ahead(reader);
    int64_t nanos = 0;
    for (size_t i = 0; i < NANO_DIGITS; i++)
        nanos = nanos * 10 + (i < count ? reader->rest.bytes[i] - '0' : 0);
    reader->is_bad |= !count;
    reader->rest = text_from(reader->rest, count);
    return nanos;
}

static void take_day(Reader *reader, ItemType type, DateTime *date) {
    bool negative = take(reader, '-');
    if (has_year(type)) {
        size_t count = digits_ahead(reader);
        reader->is_bad |= count < 4 || (count > 4 && reader->rest.bytes[0] == '0');
        date->year = take_number(reader) * (negative ? -1 : 1);
        reader->overflows |= llabs(date->year) > LAST_YEAR;
    }
    reader->is_bad |= !has_year(type) && !negative;
    if (type != XS_G_YEAR)
        require(reader, '-');
    if (has_month(type))
        date->month = take_two_digits(reader, 1, 12);
    if (has_day(type)) {
        require(reader, '-');
        date->day = take_two_digits(reader, 1, days_in_month(date->year, date->month));
    }
}

static void take_time(Reader *reader, DateTime *date) {
    date->time = take_two_digits(reader, 0, 24) * NANOS_PER_HOUR;
    require(reader, ':');
    date->time += take_two_digits(reader, 0, 59) * NANOS_PER_MINUTE;
    require(reader, ':');
    date->time += take_two_digits(reader, 0, 59) * NANOS_PER_SECOND;
    date->time += take_fraction(reader);
    reader->is_bad |= date->time > NANOS_PER_DAY;
}

static void take_zone(Reader *reader, DateTime *date) {
    date->has_zone = reader->rest.length > 0;
    if (!date->has_zone || take(reader, 'Z'))
        return;
    bool west = take(reader, '-');
    if (!west)
        require(reader, '+');
    int minutes = take_two_digits(reader, 0, 14) * 60;
    require(reader, ':');
    minutes += take_two_digits(reader, 0, 59);
    reader->is_bad |= minutes > FARTHEST_ZONE;
    date->zone = west ? -minutes : minutes;
}

static ParseResult verdict(const Reader *reader) {
    return reader->is_bad || reader->rest.length ? PARSE_INVALID
           : reader->overflows                   ? PARSE_OVERFLOW
                                                 : PARSE_DONE;
}

ParseResult date_parse(Text text, ItemType type, DateTime *out) {
    Reader reader = {.rest = text};
    *out = (DateTime){.year = REFERENCE_YEAR, .month = 12, .day = 1};
    if (type != XS_TIME)
        take_day(&reader, type, out);
    if (type < XS_DATE)
        require(&reader, 'T');
    if (has_time(type))
        take_time(&reader, out);
    take_zone(&reader, out);
    if (verdict(&reader) == PARSE_DONE) /* 24:00:00 is the start of the next day */
        reader.overflows |= !date_add(out, (Duration){0});
    return verdict(&reader);
}

void zone_write(int zone, Buffer *out) {
    if (zone)
        buffer_format(out, "%c%02d:%02d", zone < 0 ? '-' : '+', abs(zone) / 60, abs(zone) % 60);
    else
        buffer_add_byte(out, 'Z');
}

void date_write(const DateTime *date, ItemType type, Buffer *out) {
    if (has_year(type))
        buffer_format(out, "%s%04lld", date->year < 0 ? "-" : "", llabs(date->year));
    else if (type != XS_TIME)
        buffer_add_string(out, type == XS_G_DAY ? "--" : "-");
    if (has_month(type))
        buffer_format(out, "-%02d", date->month);
    if (has_day(type))
        buffer_format(out, "-%02d", date->day);
    if (has_time(type)) {
        int64_t nanos = date->time % NANOS_PER_MINUTE;
        buffer_format(out, "%s%02d:%02d:%s", type == XS_TIME ? "" : "T",
                      (int)(date->time / NANOS_PER_HOUR), (int)(date->time / NANOS_PER_MINUTE % 60),
                      nanos < 10 * NANOS_PER_SECOND ? "0" : "");
        decimal_write(decimal_of(nanos, NANO_DIGITS), out);
    }
    if (date->has_zone)
        zone_write(date->zone, out);
}

bool duration_fits(Wide months, Wide nanos) {
    return months >= -INT64_MAX && months <= INT64_MAX && nanos / NANOS_PER_SECOND >= -INT64_MAX &&
           nanos / NANOS_PER_SECOND <= INT64_MAX;
}

/* Adds a part such as `3D`, if one with that letter comes next. */
static bool take_part(Reader *reader, char letter, int64_t unit, Wide *total) {
    Reader ahead = *reader;
    Wide value = (Wide)take_number(&ahead) * unit;
    if (letter == 'S')
        value += take_fraction(&ahead);
    if (!take(&ahead, letter))
        return false;
    *reader = ahead;
    *total += value;
    return true;
}

ParseResult duration_parse(Text text, ItemType type, Duration *out) {
    Reader reader = {.rest = text};
    int sign = take(&reader, '-') ? -1 : 1;
    require(&reader, 'P');
    reader.is_bad |= !reader.rest.length;
    Wide months = 0;
    Wide nanos = 0;
    if (type != XS_DAY_TIME_DURATION) {
        take_part(&reader, 'Y', 12, &months);
        take_part(&reader, 'M', 1, &months);
    }
    if (type != XS_YEAR_MONTH_DURATION)
        take_part(&reader, 'D', NANOS_PER_DAY, &nanos);
    if (type != XS_YEAR_MONTH_DURATION && take(&reader, 'T')) {
        reader.is_bad |= !reader.rest.length;
        take_part(&reader, 'H', NANOS_PER_HOUR, &nanos);
        take_part(&reader, 'M', NANOS_PER_MINUTE, &nanos);
        take_part(&reader, 'S', NANOS_PER_SECOND, &nanos);
    }
    reader.overflows |= !duration_fits(months, nanos);
    *out = (Duration){(int64_t)(months * sign), nanos * sign};
    return verdict(&reader);
}

static void write_part(Wide digits, int scale, char letter, Buffer *out) {
    if (!digits)
        return;
    decimal_write(decimal_of(digits, scale), out);
    buffer_add_byte(out, letter);
}

void duration_write(const Duration *duration, ItemType type, Buffer *out) {
    if (!duration->months && !duration->nanos) {
        buffer_add_string(out, type == XS_YEAR_MONTH_DURATION ? "P0M" : "PT0S");
        return;
    }
    int sign = duration->months < 0 || duration->nanos < 0 ? -1 : 1;
    int64_t months = duration->months * sign;
    Wide nanos = duration->nanos * sign;
    buffer_add_string(out, sign < 0 ? "-P" : "P");
    write_part(months / 12, 0, 'Y', out);
    write_part(months % 12, 0, 'M', out);
    write_part(nanos / NANOS_PER_DAY, 0, 'D', out);
    if (nanos % NANOS_PER_DAY)
        buffer_add_byte(out, 'T');
    write_part(nanos / NANOS_PER_HOUR % 24, 0, 'H', out);
    write_part(nanos / NANOS_PER_MINUTE % 60, 0, 'M', out);
    write_part(nanos % NANOS_PER_MINUTE, NANO_DIGITS, 'S', out);
}

Item item_of_duration(Arena *arena, ItemType type, Duration duration) {
    duration.months = type == XS_DAY_TIME_DURATION ? 0 : duration.months;
    duration.nanos = type == XS_YEAR_MONTH_DURATION ? 0 : duration.nanos;
    return (Item){.type = (uint8_t)type,
                  .duration = arena_copy(arena, &duration, 1, sizeof duration)};
}
