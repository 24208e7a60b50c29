/* format-date, format-time and format-dateTime, in English and the Gregorian calendar. */
#include "xquery/functions/arguments.h"
#include "xquery/functions/numbering.h"
#include "xquery/types/calendar.h"

#include <inttypes.h>
#include <stdlib.h>

/* What stands in square brackets, such as `MNn,3-3`. */
typedef struct {
    Run *run;
    Text text;
    char component;
    Text token;
    char modifier; /* a, t, c, o or NUL */
    bool has_width;
    size_t least;
    size_t most;
} Marker;

static void require(const Marker *marker, bool holds) {
    if (!holds)
        run_fail(marker->run, "FOFD1340",
                 "[%.*s] is no marker such as [Y0001] or [MNn,3-3]; write [[ for a bracket",
                 TEXT_BRIEF(marker->text));
}

static size_t read_width(const Marker *marker, Text text, size_t otherwise) {
    enum { MOST_DIGITS = 6 }; /* far wider than any line */
    if (text_is(text, "*"))
        return otherwise;
    size_t width = 0;
    for (size_t i = 0; i < text.length; i++) {
        require(marker, text_is_digit(text.bytes[i]) && i < MOST_DIGITS);
        width = width * 10 + (size_t)(text.bytes[i] - '0');
    }
    require(marker, width > 0);
    return width;
}

static Marker read_marker(Run *run, Text text) {
    Buffer packed = run_buffer(run);
    for (Text rest = text, word; text_next_word(&rest, &word);)
        buffer_add(&packed, word);
    Marker marker = {run, text, .most = SIZE_MAX};
    require(&marker, packed.length && strchr("YMDdFWwHhPmsfZzCE", packed.bytes[0]));
    marker.component = packed.bytes[0];
    Text token = text_from(buffer_text(&packed), 1);
    const char *comma = memrchr(token.bytes, ',', token.length);
    if (comma) {
        Text width = text_from(token, (size_t)(comma - token.bytes) + 1);
        bool has_most = memchr(width.bytes, '-', width.length);
        token.length = (size_t)(comma - token.bytes);
        marker.has_width = true;
        marker.least = read_width(&marker, text_next_field(&width, '-'), 0);
        marker.most = has_most ? read_width(&marker, width, SIZE_MAX) : SIZE_MAX;
        require(&marker, marker.least <= marker.most);
    }
    if (token.length > 1 && strchr("atco", token.bytes[token.length - 1]))
        marker.modifier = token.bytes[--token.length];
    marker.token = token;
    if (!token.length)
        marker.token = text_of(strchr("FPCE", marker.component) ? "n"
                               : strchr("ms", marker.component) ? "01"
                               : strchr("Zz", marker.component) ? "01:01"
                                                                : "1");
    return marker;
}

static bool wants_name(const Marker *marker) {
    return text_is_any_case(marker->token, "n") || text_is(marker->token, "Nn");
}

static void pad(const Marker *marker, size_t start, Buffer *out) {
    while (out->length - start < marker->least)
        buffer_add_byte(out, ' ');
}

static void write_name(const Marker *marker, const char *name, Buffer *out) {
    size_t start = out->length;
    buffer_add(out, (Text){name, MIN(strlen(name), marker->most)});
    numbering_set_case(out, start, wants_name(marker) ? marker->token : TEXT("n"));
    pad(marker, start, out);
}

static void write_integer(const Marker *marker, int64_t value, Buffer *out) {
    Run *run = marker->run;
    size_t start = out->length;
    numbering_write(run, text_format(run->arena, "%" PRId64, value), marker->token,
                    marker->modifier == 'o', marker->least, "FOFD1340", out);
    pad(marker, start, out);
}

static void write_year(const Marker *marker, int64_t year, Buffer *out) {
    size_t kept = marker->most;
    if (kept == SIZE_MAX && digit_pattern_is(marker->token)) {
        DigitPattern pattern = digit_pattern_read(marker->run, marker->token, "FOFD1340");
        size_t signs = pattern.mandatory + pattern.optional;
        kept = signs > 1 ? MAX(signs, marker->least) : SIZE_MAX;
    }
    int64_t modulus = 1;
    for (year = llabs(year); kept > 0 && modulus <= year; kept--)
        modulus *= 10;
    write_integer(marker, year % modulus, out);
}

static Text reversed(Run *run, Text text) {
    char *out = ARENA_ARRAY(run->arena, char, text.length);
    for (Text rest = text; rest.length;) {
        Text one = rest;
        text_next_character(&rest);
        memcpy(out + rest.length, one.bytes, one.length - rest.length);
    }
    return (Text){out, text.length};
}

/* A fraction's pattern is an integer's, read from the other end. */
static void write_fraction(const Marker *marker, int64_t nanos, Buffer *out) {
    Run *run = marker->run;
    DigitPattern pattern = digit_pattern_read(
        run, digit_pattern_is(marker->token) ? reversed(run, marker->token) : TEXT("1"),
        "FOFD1340");
    size_t signs = pattern.mandatory + pattern.optional;
    pattern.mandatory = MAX(pattern.mandatory, marker->least);
    size_t most = marker->has_width ? MAX(marker->most, pattern.mandatory)
                  : signs > 1       ? signs
                                    : SIZE_MAX;
    Text digits = text_format(run->arena, "%09" PRId64, nanos);
    for (digits.length = MIN(digits.length, most);
         digits.length > 1 && text_ends_with(digits, TEXT("0"));)
        digits.length--;
    pattern.optional = SIZE_MAX / 2; /* so that its separators are never taken to repeat */
    Buffer backwards = run_buffer(run);
    digit_pattern_write(run, &pattern, reversed(run, digits), &backwards);
    buffer_add(out, reversed(run, buffer_text(&backwards)));
}

static void write_zone(const Marker *marker, const DateTime *date, Buffer *out) {
    static const char MILITARY[] = "YXWVUTSRQPONZABCDEFGHIKLM";
    Run *run = marker->run;
    int minutes = abs(date->zone) % 60;
    int hours = abs(date->zone) / 60;
    if (text_is(marker->token, "Z") && !minutes && hours <= 12) {
        buffer_add_byte(out, (char)(date->has_zone ? MILITARY[12 + date->zone / 60] : 'J'));
        return;
    }
    if (!date->has_zone || (marker->modifier == 't' && !date->zone)) {
        buffer_add_string(out, date->has_zone ? "Z" : "");
        return;
    }
    buffer_format(out, "%s%c", marker->component == 'z' ? "GMT" : "", date->zone < 0 ? '-' : '+');
    DigitPattern pattern = digit_pattern_read(
        run, digit_pattern_is(marker->token) ? marker->token : TEXT("01:01"), "FOFD1340");
    bool has_minutes = pattern.separators.count || pattern.mandatory + pattern.optional > 2;
    if (!has_minutes && minutes) {
        VECTOR_PUSH(run->arena, &pattern.separators, (Separator){2, ':'});
        pattern.mandatory += 2;
    }
    digit_pattern_write(
        run, &pattern,
        text_format(run->arena, "%d", has_minutes || minutes ? hours * 100 + minutes : hours), out);
}

/* From 0 for a Monday. */
static int weekday_of(int64_t days) {
    return (int)(((days + 3) % 7 + 7) % 7);
}

/* By ISO 8601, a week belongs to the year and the month that its Thursday is in. */
static int64_t week_of(const DateTime *date, bool in_month) {
    DateTime thursday = {date->year, date->month, date->day, .has_zone = false};
    int ahead = 3 - weekday_of(date_days(date->year, date->month, date->day));
    date_add(&thursday, (Duration){0, (Wide)ahead * NANOS_PER_DAY});
    int64_t day = date_days(thursday.year, thursday.month, thursday.day);
    return (day - date_days(thursday.year, in_month ? thursday.month : 1, 1)) / 7 + 1;
}

static int64_t number_of(char component, const DateTime *date) {
    int64_t days = date_days(date->year, date->month, date->day);
    switch (component) {
    case 'M':
        return date->month;
    case 'D':
        return date->day;
    case 'd':
        return days - date_days(date->year, 1, 1) + 1;
    case 'F':
        return weekday_of(days) + 1;
    case 'H':
        return date->time / NANOS_PER_HOUR;
    case 'h':
        return (date->time / NANOS_PER_HOUR + 11) % 12 + 1;
    case 'm':
        return date->time / NANOS_PER_MINUTE % 60;
    case 's':
        return date->time / NANOS_PER_SECOND % 60;
    default:
        return week_of(date, component == 'w');
    }
}

static void write_component(const Marker *marker, const DateTime *date, Buffer *out) {
    static const char *const MONTHS[] = {"january",   "february", "march",    "april",
                                         "may",       "june",     "july",     "august",
                                         "september", "october",  "november", "december"};
    static const char *const DAYS[] = {"monday", "tuesday",  "wednesday", "thursday",
                                       "friday", "saturday", "sunday"};
    char component = marker->component;
    if (component == 'Y')
        write_year(marker, date->year, out);
    else if (component == 'f')
        write_fraction(marker, date->time % NANOS_PER_SECOND, out);
    else if (component == 'Z' || component == 'z')
        write_zone(marker, date, out);
    else if (component == 'P')
        write_name(marker, date->time < 12 * NANOS_PER_HOUR ? "am" : "pm", out);
    else if (component == 'C' || component == 'E')
        write_name(marker, component == 'C' || date->year > 0 ? "ad" : "bc", out);
    else if (wants_name(marker) && component == 'M')
        write_name(marker, MONTHS[number_of(component, date) - 1], out);
    else if (wants_name(marker) && component == 'F')
        write_name(marker, DAYS[number_of(component, date) - 1], out);
    else
        write_integer(marker, number_of(component, date), out);
}

/* As the standard asks, the result says so if it is not in the language or calendar asked for. */
static void note_fallbacks(const BuiltinCall *call, Buffer *out) {
    Text language = text_argument(call, 2);
    Text calendar = text_argument(call, 3);
    if (language.length && !text_is_any_case(text_next_field(&language, '-'), "en"))
        buffer_add_string(out, "[Language: en]");
    calendar = text_starts_with(calendar, TEXT("Q{}")) ? text_from(calendar, 3) : calendar;
    if (!calendar.length || text_is(calendar, "AD") || text_is(calendar, "ISO") ||
        text_is(calendar, "CE"))
        return;
    QName name = {0};
    bool is_known = text_starts_with(calendar, TEXT("Q{")) ||
                    (qname_split(calendar, &name) && name.prefix.length);
    Text others =
        TEXT("AH AME AM AP AS BE CB CL CS EE FE JE KE KY ME MS NS OS RS SE SH SS TE VE VS");
    for (Text other; text_next_word(&others, &other);)
        is_known |= text_equal(other, calendar);
    if (!is_known)
        run_fail(call->run, "FOFD1340", "there is no calendar \"%.*s\"", TEXT_BRIEF(calendar));
    buffer_add_string(out, "[Calendar: AD]");
}

static Sequence format_date(const BuiltinCall *call) {
    Run *run = call->run;
    ItemType type = (ItemType)call->builtin->detail;
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    Buffer out = run_buffer(run);
    note_fallbacks(call, &out);
    for (Text rest = text_argument(call, 1); rest.length; run_step(run)) {
        char byte = rest.bytes[0];
        bool is_bracket = byte == '[' || byte == ']';
        bool is_doubled = is_bracket && rest.length > 1 && rest.bytes[1] == byte;
        rest = text_from(rest, 1 + is_doubled);
        if (!is_bracket || is_doubled) {
            buffer_add_byte(&out, byte);
            continue;
        }
        require(&(Marker){run, .text = rest}, byte == '[' && memchr(rest.bytes, ']', rest.length));
        Marker marker = read_marker(run, text_next_field(&rest, ']'));
        if (type != XS_DATE_TIME &&
            strchr(type == XS_DATE ? "HhPmsf" : "YMDdFWwE", marker.component))
            run_fail(run, "FOFD1350", "an %s has no [%c]", type_name(type), marker.component);
        write_component(&marker, argument(call, 0).date, &out);
    }
    return sequence_of_buffer(&out);
}

const Builtin format_date_functions[] = {
    {"format-dateTime", "dateTime?, string; string?, string?, string? -> string?", format_date, 0,
     XS_DATE_TIME},
    {"format-date", "date?, string; string?, string?, string? -> string?", format_date, 0, XS_DATE},
    {"format-time", "time?, string; string?, string?, string? -> string?", format_date, 0, XS_TIME},
    {0},
};
