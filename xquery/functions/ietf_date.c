/* parse-ietf-date: the dates of mail and HTTP, such as "Wed, 06 Jun 1994 07:29:35 GMT". */
#include "xquery/functions/arguments.h"
#include "xquery/types/calendar.h"

#include <ctype.h>

typedef struct {
    Run *run;
    Text whole;
    Text rest;
    int year;
    int month;
    int day;
    Text time; /* as xs:time spells it */
    int zone;
} Reader;

static void require(const Reader *reader, bool holds) {
    if (!holds)
        run_fail(reader->run, "FORG0010",
                 "\"%.*s\" is no date like \"Wed, 06 Jun 1994 07:29:35 GMT\"",
                 TEXT_BRIEF(reader->whole));
}

static Text take_while(Reader *reader, int (*passes)(int)) {
    size_t length = 0;
    while (length < reader->rest.length && passes((unsigned char)reader->rest.bytes[length]))
        length++;
    Text taken = text_slice(reader->rest, 0, length);
    reader->rest = text_from(reader->rest, length);
    return taken;
}

static bool take_space(Reader *reader) {
    return take_while(reader, isspace).length > 0;
}

static bool take(Reader *reader, char byte) {
    bool is_next = reader->rest.length && reader->rest.bytes[0] == byte;
    reader->rest = text_from(reader->rest, is_next);
    return is_next;
}

/* Takes one of the words, in any case, and returns its position from 1. Takes nothing for 0. */
static int take_word(Reader *reader, const char *words) {
    Text start = reader->rest;
    Text word = take_while(reader, isalpha);
    Text rest = text_of(words);
    int position = 1;
    for (Text known; text_next_word(&rest, &known); position++)
        if (known.length == word.length && !strncasecmp(known.bytes, word.bytes, word.length))
            return position;
    reader->rest = start;
    return 0;
}

static int value_of(Text digits) {
    int value = 0;
    for (size_t i = 0; i < digits.length; i++)
        value = value * 10 + digits.bytes[i] - '0';
    return value;
}

static int take_number(Reader *reader, size_t fewest, size_t most) {
    Text digits = take_while(reader, isdigit);
    require(reader, digits.length >= fewest && digits.length <= most);
    return value_of(digits);
}

static void take_separator(Reader *reader) {
    bool is_spaced = take_space(reader);
    require(reader, take(reader, '-') || is_spaced);
    take_space(reader);
}

static void take_year(Reader *reader) {
    Text digits = take_while(reader, isdigit);
    require(reader, digits.length == 2 || digits.length == 4);
    reader->year = value_of(digits) + (digits.length == 2 ? 1900 : 0);
}

static bool take_month(Reader *reader) {
    reader->month = take_word(reader, "jan feb mar apr may jun jul aug sep oct nov dec");
    return reader->month > 0;
}

static bool take_zone_name(Reader *reader, int *zone) {
    static const int HOURS[] = {0, 0, 0, 0, -5, -4, -6, -5, -7, -6, -8, -7};
    int position = take_word(reader, "ut utc gmt est edt cst cdt mst mdt pst pdt");
    *zone = 60 * HOURS[position];
    return position > 0;
}

static void take_zone(Reader *reader) {
    Text before = reader->rest;
    take_space(reader);
    if (take_zone_name(reader, &reader->zone))
        return;
    bool is_west = take(reader, '-');
    if (!is_west && !take(reader, '+')) {
        reader->rest = before;
        return;
    }
    Text digits = take_while(reader, isdigit);
    require(reader, digits.length >= 1 && digits.length <= 4);
    int hours = digits.length > 2 ? value_of(digits) / 100 : value_of(digits);
    int minutes = digits.length > 2 ? value_of(digits) % 100 : 0;
    if (digits.length <= 2 && take(reader, ':') && reader->rest.length &&
        text_is_digit(reader->rest.bytes[0]))
        minutes = take_number(reader, 2, 2);
    require(reader, minutes < 60 && hours * 60 + minutes <= FARTHEST_ZONE);
    reader->zone = (is_west ? -1 : 1) * (hours * 60 + minutes);
    before = reader->rest;
    take_space(reader);
    if (!take(reader, '(')) {
        reader->rest = before;
        return;
    }
    take_space(reader);
    require(reader, take_zone_name(reader, &minutes));
    take_space(reader);
    require(reader, take(reader, ')'));
}

static void take_time(Reader *reader) {
    require(reader, take_space(reader));
    int hours = take_number(reader, 1, 2);
    require(reader, take(reader, ':'));
    int minutes = take_number(reader, 2, 2);
    bool has_seconds = take(reader, ':');
    int seconds = has_seconds ? take_number(reader, 2, 2) : 0;
    Text fraction = has_seconds && take(reader, '.') ? take_while(reader, isdigit) : TEXT("0");
    reader->time = text_format(reader->run->arena, "%02d:%02d:%02d.%.*s", hours, minutes, seconds,
                               TEXT_BRIEF(fraction));
    take_zone(reader);
}

static Sequence parse_ietf_date(const BuiltinCall *call) {
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    Reader reader = {call->run, text_argument(call, 0), text_trim(text_argument(call, 0)),
                     .zone = 0};
    if (take_word(&reader, "mon tue wed thu fri sat sun monday tuesday wednesday thursday friday "
                           "saturday sunday")) {
        take(&reader, ',');
        require(&reader, take_space(&reader));
    }
    if (take_month(&reader)) {
        take_separator(&reader);
        reader.day = take_number(&reader, 1, 2);
        take_time(&reader);
        require(&reader, take_space(&reader));
        take_year(&reader);
    } else {
        reader.day = take_number(&reader, 1, 2);
        take_separator(&reader);
        require(&reader, take_month(&reader));
        take_separator(&reader);
        take_year(&reader);
        take_time(&reader);
    }
    Buffer spelled = run_buffer(call->run);
    buffer_format(&spelled, "%04d-%02d-%02dT%s", reader.year, reader.month, reader.day,
                  reader.time.bytes);
    zone_write(reader.zone, &spelled);
    DateTime date;
    require(&reader, !reader.rest.length &&
                         date_parse(buffer_text(&spelled), XS_DATE_TIME, &date) == PARSE_DONE);
    return sequence_of(item_of_date(call->run->arena, XS_DATE_TIME, date));
}

const Builtin ietf_date_functions[] = {
    {"parse-ietf-date", "string? -> dateTime?", parse_ietf_date, 0, 0},
    {0},
};
