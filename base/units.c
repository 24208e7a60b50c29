#include "base/units.h"

#include "base/buffer.h"
#include "base/number.h"

#include <strings.h>

typedef struct {
    const char *names;
    double factor;
} Unit;

static bool parse(Text text, const Unit *units, size_t count, double most, double *value) {
    text = text_trim(text);
    size_t digits = 0;
    while (digits < text.length && (text_is_digit(text.bytes[digits]) || text.bytes[digits] == '.'))
        digits++;
    Text given = text_trim(text_from(text, digits));
    double factor = given.length ? -1 : units[0].factor;
    for (size_t i = 0; i < count; i++) {
        Text rest = text_of(units[i].names);
        for (Text name; text_next_word(&rest, &name);)
            if (name.length == given.length &&
                strncasecmp(name.bytes, given.bytes, name.length) == 0)
                factor = units[i].factor;
    }
    *value = number_parse(text_slice(text, 0, digits)) * factor;
    return factor >= 0 && *value <= most;
}

bool units_parse_size(Text text, size_t whole, size_t *size) {
    const Unit units[] = {{"B", 1},
                          {"K KB KiB", 0x1p10},
                          {"M MB MiB", 0x1p20},
                          {"G GB GiB", 0x1p30},
                          {"T TB TiB", 0x1p40},
                          {"%", (double)whole / 100}};
    double value;
    if (!parse(text, units, COUNT_OF(units),
               text_ends_with(text_trim(text), TEXT("%")) ? (double)whole + 1 : 0x1p60, &value))
        return false;
    *size = (size_t)value;
    return true;
}

bool units_parse_duration(Text text, Micros *duration) {
    static const Unit UNITS[] = {{"s sec second seconds", 1e6},
                                 {"us", 1},
                                 {"ms", 1e3},
                                 {"m min minute minutes", 60e6},
                                 {"h hour hours", 3600e6},
                                 {"d day days", 86400e6}};
    double value;
    if (!parse(text, UNITS, COUNT_OF(UNITS), 1e17, &value))
        return false;
    *duration = (Micros)(value + 0.5);
    return true;
}

Text units_size(Arena *arena, double bytes) {
    static const char *const NAMES[] = {"B", "KiB", "MiB", "GiB", "TiB"};
    size_t unit = 0;
    for (; bytes >= 1024 && unit + 1 < COUNT_OF(NAMES); unit++)
        bytes /= 1024;
    return text_format(arena, "%.*f %s", unit > 0, bytes, NAMES[unit]);
}

Text units_duration(Arena *arena, double micros) {
    if (micros < 1e3)
        return text_format(arena, "%.0f µs", micros);
    if (micros < 1e6)
        return text_format(arena, "%.1f ms", micros / 1e3);
    if (micros < 120e6)
        return text_format(arena, "%.1f s", micros / 1e6);
    return text_format(arena, "%.0f min", micros / 60e6);
}

Text units_count(Arena *arena, double count) {
    Text digits = text_format(arena, "%.0f", count);
    Buffer out = buffer_in(arena);
    for (size_t i = 0; i < digits.length; i++) {
        if (i && (digits.length - i) % 3 == 0)
            buffer_add_byte(&out, ',');
        buffer_add_byte(&out, digits.bytes[i]);
    }
    return text_of(buffer_string(&out));
}
