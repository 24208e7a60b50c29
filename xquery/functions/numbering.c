#include "xquery/functions/numbering.h"

#include "xquery/functions/arguments.h"
#include "xquery/types/decimal.h"

#include <ctype.h>
#include <stdlib.h>
#include <unictype.h>

bool digit_pattern_is(Text token) {
    while (token.length)
        if (uc_decimal_value((ucs4_t)text_next_character(&token)) >= 0)
            return true;
    return false;
}

DigitPattern digit_pattern_read(Run *run, Text token, const char *code) {
    DigitPattern pattern = {0};
    bool after_digit = false;
    bool is_good = true;
    for (Text rest = token; rest.length; task_tick(run->task, 1)) {
        int32_t character = text_next_character(&rest);
        int value = uc_decimal_value((ucs4_t)character);
        if (value >= 0) {
            is_good &= !pattern.mandatory++ || pattern.zero == character - value;
            pattern.zero = character - value;
        } else if (character == '#') {
            is_good &= !pattern.mandatory;
            pattern.optional++;
        } else {
            is_good &= after_digit && !uc_is_general_category((ucs4_t)character, UC_LETTER) &&
                       !uc_is_general_category((ucs4_t)character, UC_NUMBER);
            VECTOR_PUSH(run->arena, &pattern.separators,
                        (Separator){pattern.mandatory + pattern.optional, character});
        }
        after_digit = value >= 0 || character == '#';
    }
    if (!is_good || !after_digit)
        run_fail(run, code, "\"%.*s\" is no pattern of digits, such as #,##0", TEXT_BRIEF(token));
    for (size_t i = 0; i < pattern.separators.count; i++)
        pattern.separators.items[i].position =
            pattern.mandatory + pattern.optional - pattern.separators.items[i].position;
    return pattern;
}

/* The size of the groups if the separators are all alike and evenly spaced, and else 0. */
static size_t regular_group(const DigitPattern *pattern) {
    size_t count = pattern->separators.count;
    const Separator *separators = pattern->separators.items;
    size_t size = count ? separators[count - 1].position : 0;
    for (size_t i = 0; i < count; i++)
        if (separators[i].position != (count - i) * size ||
            separators[i].character != separators[0].character)
            return 0;
    return pattern->mandatory + pattern->optional <= (count + 1) * size ? size : 0;
}

void digit_pattern_write(Run *run, const DigitPattern *pattern, Text digits, Buffer *out) {
    size_t group = regular_group(pattern);
    const Separator *next = pattern->separators.items;
    size_t unused = pattern->separators.count;
    for (size_t left = MAX(digits.length, pattern->mandatory); left > 0; task_tick(run->task, 1)) {
        buffer_add_character(
            out,
            pattern->zero + (left > digits.length ? 0 : digits.bytes[digits.length - left] - '0'));
        left--;
        for (; !group && unused && next->position > left; unused--)
            next++;
        if (left && (group ? left % group == 0 : unused && next->position == left))
            buffer_add_character(out, next->character);
    }
}

static void write_words(uint64_t number, Buffer *out) {
    static const char *const SMALL[] = {"zero",    "one",     "two",       "three",    "four",
                                        "five",    "six",     "seven",     "eight",    "nine",
                                        "ten",     "eleven",  "twelve",    "thirteen", "fourteen",
                                        "fifteen", "sixteen", "seventeen", "eighteen", "nineteen"};
    static const char *const TENS[] = {"twenty", "thirty",  "forty",  "fifty",
                                       "sixty",  "seventy", "eighty", "ninety"};
    static const char *const LARGE[] = {"hundred", "thousand", "million",
                                        "billion", "trillion", "quadrillion"};
    if (number < 100) {
        buffer_add_string(out, number < 20 ? SMALL[number] : TENS[number / 10 - 2]);
        if (number > 20 && number % 10)
            buffer_format(out, "-%s", SMALL[number % 10]);
        return;
    }
    size_t rank = 0;
    uint64_t unit = 100;
    for (uint64_t larger = 1000; larger <= number && rank + 1 < COUNT_OF(LARGE);
         larger *= 1000, rank++)
        unit = larger;
    write_words(number / unit, out);
    buffer_format(out, " %s", LARGE[rank]);
    if (number % unit == 0)
        return;
    buffer_add_string(out, number % unit < 100 ? " and " : " ");
    write_words(number % unit, out);
}

static void make_last_word_ordinal(Buffer *out) {
    static const char *const ENDINGS[][2] = {
        {"one", "first"},    {"two", "second"}, {"three", "third"}, {"ve", "fth"},
        {"eight", "eighth"}, {"nine", "ninth"}, {"y", "ieth"},      {"", "th"}};
    size_t i = 0;
    while (!text_ends_with(buffer_text(out), text_of(ENDINGS[i][0])))
        i++;
    out->length -= strlen(ENDINGS[i][0]);
    buffer_add_string(out, ENDINGS[i][1]);
}

static void write_roman(uint64_t number, Buffer *out) {
    static const char *const NUMERALS[] = {"m",  "cm", "d",  "cd", "c",  "xc", "l",
                                           "xl", "x",  "ix", "v",  "iv", "i"};
    static const unsigned VALUES[] = {1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1};
    for (size_t i = 0; i < COUNT_OF(VALUES); i++)
        for (; number >= VALUES[i]; number -= VALUES[i])
            buffer_add_string(out, NUMERALS[i]);
}

static void write_letters(uint64_t number, Buffer *out) {
    if (number > 26)
        write_letters((number - 1) / 26, out);
    buffer_add_byte(out, (char)('a' + (number - 1) % 26));
}

void numbering_set_case(Buffer *out, size_t from, Text token) {
    for (size_t i = from; i < out->length && isupper((unsigned char)token.bytes[0]); i++) {
        bool starts_word = (i == from || !isalpha((unsigned char)out->bytes[i - 1])) &&
                           !text_starts_with(text_from(buffer_text(out), i), TEXT("and "));
        if (token.length == 1 || starts_word)
            out->bytes[i] = (char)toupper((unsigned char)out->bytes[i]);
    }
}

void numbering_write(Run *run, Text digits, Text token, bool is_ordinal, size_t width,
                     const char *code, Buffer *out) {
    enum { MOST_DIGITS = 18, LARGEST_ROMAN = 9999 };
    bool is_small = digits.length <= MOST_DIGITS;
    uint64_t number = strtoull(
        text_copy(run->arena, is_small ? digits : text_from(digits, digits.length - 2)).bytes, NULL,
        10);
    size_t start = out->length;
    if (is_small && (text_is_any_case(token, "w") || text_is(token, "Ww"))) {
        write_words(number, out);
        if (is_ordinal)
            make_last_word_ordinal(out);
    } else if (is_small && number && text_is_any_case(token, "a")) {
        write_letters(number, out);
    } else if (is_small && number && number <= LARGEST_ROMAN && text_is_any_case(token, "i")) {
        write_roman(number, out);
    } else {
        static const char *const SUFFIXES[] = {"th", "st", "nd", "rd"};
        DigitPattern pattern =
            digit_pattern_read(run, digit_pattern_is(token) ? token : TEXT("1"), code);
        pattern.mandatory = MAX(pattern.mandatory, width);
        digit_pattern_write(run, &pattern, digits, out);
        buffer_add_string(
            out, is_ordinal ? SUFFIXES[number % 10 > 3 || number % 100 / 10 == 1 ? 0 : number % 10]
                            : "");
        return;
    }
    numbering_set_case(out, start, token);
}

/* `c` or `o`, perhaps with a word in brackets, and then perhaps `a` or `t`. */
static bool is_modifier(Text modifier) {
    if (text_ends_with(modifier, TEXT("a")) || text_ends_with(modifier, TEXT("t")))
        modifier.length--;
    return !modifier.length ||
           ((modifier.bytes[0] == 'c' || modifier.bytes[0] == 'o') &&
            (modifier.length == 1 || (modifier.length > 3 && modifier.bytes[1] == '(' &&
                                      text_ends_with(modifier, TEXT(")")))));
}

static Sequence format_integer(const BuiltinCall *call) {
    Run *run = call->run;
    Text picture = text_argument(call, 1);
    const char *semicolon = memrchr(picture.bytes, ';', picture.length);
    Text token = semicolon ? text_slice(picture, 0, (size_t)(semicolon - picture.bytes)) : picture;
    Text modifier = text_from(picture, token.length + (semicolon != NULL));
    Buffer out = run_buffer(run);
    if (!has_argument(call, 0))
        return sequence_of_buffer(&out);
    if (!token.length || !is_modifier(modifier))
        run_fail(run, "FODF1310", "\"%.*s\" is no picture, such as 001, I or w;o",
                 TEXT_BRIEF(picture));
    Text digits = atomic_text(run, argument(call, 0));
    if (digits.bytes[0] == '-') {
        buffer_add_byte(&out, '-');
        digits = text_from(digits, 1);
    }
    numbering_write(run, digits, token, text_starts_with(modifier, TEXT("o")), 0, "FODF1310", &out);
    return sequence_of_buffer(&out);
}

const Builtin format_integer_functions[] = {
    {"format-integer", "integer?, string; string? -> string", format_integer, 0, 0},
    {0},
};
