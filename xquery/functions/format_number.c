/* format-number. */
#include "xquery/functions/arguments.h"
#include "xquery/functions/numbering.h"
#include "xquery/types/cast.h"
#include "xquery/types/decimal.h"

#include <math.h>

/* One side of a picture's semicolon. */
typedef struct {
    Text prefix;
    Text suffix;
    DigitPattern whole;
    DigitPattern fraction;  /* its separators count from the point */
    size_t exponent_digits; /* 0 if it has no exponent */
    int scale;              /* 2 for a percentage and 3 for per mille */
} Picture;

typedef struct {
    Run *run;
    Text text;
    const DecimalFormat *format;
    int32_t signs[DECIMAL_INFINITY];
} Reader;

static void require(const Reader *reader, bool holds) {
    if (!holds)
        run_fail(reader->run, "FODF1310", "\"%.*s\" is no picture of a number, such as #,##0.00",
                 TEXT_BRIEF(reader->text));
}

/* DECIMAL_ZERO for any digit, and DECIMAL_PROPERTIES for a character without a meaning. */
static DecimalProperty meaning_of(const Reader *reader, int32_t character) {
    if (character >= reader->signs[DECIMAL_ZERO] && character < reader->signs[DECIMAL_ZERO] + 10)
        return DECIMAL_ZERO;
    for (DecimalProperty sign = 0; sign < DECIMAL_MINUS; sign++)
        if (character == reader->signs[sign])
            return sign;
    return DECIMAL_PROPERTIES;
}

static bool is_active(DecimalProperty meaning) {
    return meaning == DECIMAL_POINT || meaning == DECIMAL_GROUPING || meaning == DECIMAL_ZERO ||
           meaning == DECIMAL_DIGIT;
}

/* From its first active character to its last. */
static void read_digits(const Reader *reader, Text rest, Picture *picture) {
    DigitPattern *part = &picture->whole;
    DecimalProperty last = DECIMAL_PROPERTIES;
    for (bool in_exponent = false; rest.length; task_tick(reader->run->task, 1)) {
        DecimalProperty meaning = meaning_of(reader, text_next_character(&rest));
        bool is_whole = part == &picture->whole;
        require(reader, in_exponent ? meaning == DECIMAL_ZERO
                                    : is_active(meaning) || meaning == DECIMAL_EXPONENT);
        require(reader, meaning > DECIMAL_GROUPING || last > DECIMAL_GROUPING);
        if (in_exponent) {
            picture->exponent_digits++;
        } else if (meaning == DECIMAL_EXPONENT) {
            in_exponent = true;
        } else if (meaning == DECIMAL_POINT) {
            require(reader, is_whole);
            part = &picture->fraction;
        } else if (meaning == DECIMAL_GROUPING) {
            VECTOR_PUSH(reader->run->arena, &part->separators,
                        (Separator){part->mandatory + part->optional, reader->signs[meaning]});
        } else {
            require(reader, meaning == DECIMAL_ZERO ? is_whole || !part->optional
                                                    : !is_whole || !part->mandatory);
            ++*(meaning == DECIMAL_ZERO ? &part->mandatory : &part->optional);
        }
        last = meaning;
    }
    DigitPattern *whole = &picture->whole;
    for (size_t i = 0; i < whole->separators.count; i++) {
        whole->separators.items[i].position =
            whole->mandatory + whole->optional - whole->separators.items[i].position;
        require(reader, whole->separators.items[i].position > 0);
    }
}

static Picture read_picture(const Reader *reader, Text text) {
    Picture picture = {.whole.zero = reader->signs[DECIMAL_ZERO]};
    size_t first = text.length;
    size_t end = 0;
    for (Text rest = text; rest.length;) {
        size_t at = text.length - rest.length;
        DecimalProperty meaning = meaning_of(reader, text_next_character(&rest));
        require(reader, meaning != DECIMAL_SEPARATOR);
        first = is_active(meaning) ? MIN(first, at) : first;
        end = is_active(meaning) ? text.length - rest.length : end;
        if (meaning != DECIMAL_PERCENT && meaning != DECIMAL_PER_MILLE)
            continue;
        require(reader, !picture.scale);
        picture.scale = meaning == DECIMAL_PERCENT ? 2 : 3;
    }
    require(reader, first < end);
    picture.prefix = text_slice(text, 0, first);
    picture.suffix = text_from(text, end);
    read_digits(reader, text_slice(text, first, end), &picture);
    require(reader, picture.whole.mandatory + picture.whole.optional + picture.fraction.mandatory +
                            picture.fraction.optional &&
                        !(picture.scale && picture.exponent_digits));
    return picture;
}

/* A number's digits, without zeros in front, and how many of them come before its point. */
typedef struct {
    char digits[DECIMAL_DIGITS + 2];
    ptrdiff_t count;
    ptrdiff_t point;
} Digits;

static Digits digits_of(Run *run, Item number) {
    Digits all = {0};
    char room[32];
    Text digits;
    if (item_double(number) == 0)
        return all;
    if (type_is_floating(number.type)) {
        int exponent;
        digits = floating_digits(fabs(number.number), number.type == XS_FLOAT, room, &exponent);
        all.point = exponent + 1;
    } else {
        Decimal value = item_decimal(number);
        Buffer out = run_buffer(run);
        decimal_write((Decimal){value.digits < 0 ? -value.digits : value.digits, 0}, &out);
        digits = buffer_text(&out);
        all.point = (ptrdiff_t)digits.length - value.scale;
    }
    memcpy(all.digits, digits.bytes, digits.length);
    all.count = (ptrdiff_t)digits.length;
    return all;
}

static char digit_at(const Digits *number, ptrdiff_t at) {
    return (char)(at >= 0 && at < number->count ? number->digits[at] : '0');
}

/* Half goes to the even digit. */
static void round_digits(Digits *number, size_t places) {
    ptrdiff_t kept = number->point + (ptrdiff_t)places;
    while (number->count && number->digits[number->count - 1] == '0')
        number->count--;
    if (kept >= number->count)
        return;
    char next = digit_at(number, kept);
    bool goes_up =
        next > '5' || (next == '5' && (kept + 1 < number->count || digit_at(number, kept - 1) % 2));
    number->count = MAX(kept, 0);
    while (number->count && number->digits[number->count - 1] == (goes_up ? '9' : '0'))
        number->count--;
    if (goes_up && number->count)
        number->digits[number->count - 1]++;
    else if (goes_up)
        *number = (Digits){"1", 1, number->point + 1};
    else if (!number->count)
        number->point = 0;
}

/* The standard's adjustments, so that a number never comes out without a digit. */
static void settle_sizes(Picture *picture) {
    DigitPattern *whole = &picture->whole;
    DigitPattern *fraction = &picture->fraction;
    size_t signs = whole->mandatory + whole->optional;
    if (!whole->mandatory && !fraction->mandatory && !fraction->optional)
        *(picture->exponent_digits ? &fraction->mandatory : &whole->mandatory) = 1;
    if (picture->exponent_digits && !whole->mandatory && whole->optional)
        whole->mandatory = 1;
    whole->optional = signs - MIN(signs, whole->mandatory);
    if (!whole->mandatory && !fraction->mandatory) {
        fraction->mandatory = 1;
        fraction->optional--;
    }
}

static void write_number(const Reader *reader, Picture picture, Digits number, Buffer *out) {
    Run *run = reader->run;
    ptrdiff_t exponent = picture.exponent_digits && number.count
                             ? number.point - (ptrdiff_t)picture.whole.mandatory
                             : 0;
    number.point += (number.count ? picture.scale : 0) - exponent;
    settle_sizes(&picture);
    const DigitPattern *fraction = &picture.fraction;
    round_digits(&number, fraction->mandatory + fraction->optional);
    Buffer whole = run_buffer(run);
    for (ptrdiff_t i = 0; i < number.point; i++)
        buffer_add_byte(&whole, digit_at(&number, i));
    digit_pattern_write(run, &picture.whole, buffer_text(&whole), out);
    size_t separator = 0;
    for (ptrdiff_t i = 0; i < MAX(number.count - number.point, (ptrdiff_t)fraction->mandatory);
         i++) {
        bool separates = separator < fraction->separators.count &&
                         fraction->separators.items[separator].position == (size_t)i;
        separator += separates;
        if (separates || !i)
            buffer_add_character(out, reader->signs[i ? DECIMAL_GROUPING : DECIMAL_POINT]);
        buffer_add_character(out, picture.whole.zero + digit_at(&number, number.point + i) - '0');
    }
    if (!picture.exponent_digits)
        return;
    buffer_add_character(out, reader->signs[DECIMAL_EXPONENT]);
    if (exponent < 0)
        buffer_add_character(out, reader->signs[DECIMAL_MINUS]);
    digit_pattern_write(run,
                        &(DigitPattern){picture.whole.zero, .mandatory = picture.exponent_digits},
                        text_format(run->arena, "%td", exponent < 0 ? -exponent : exponent), out);
}

static const DecimalFormat *format_named(const BuiltinCall *call) {
    Text spelled = text_trim(text_argument(call, 2));
    QName name = {TEXT(""), TEXT(""), spelled};
    if (text_starts_with(spelled, TEXT("Q{"))) {
        name.local = text_from(spelled, 2);
        name.uri = text_next_field(&name.local, '}');
    } else if (qname_split(spelled, &name) && name.prefix.length) {
        const Binding *binding = binding_find(call->scope, name.prefix);
        name.uri = binding ? binding->uri : name.prefix;
    }
    const Program *program = call->run->program;
    for (size_t i = 0;
         i < program->decimal_formats.count && (spelled.length || !has_argument(call, 2)); i++)
        if (qname_equal(&program->decimal_formats.items[i].name, &name))
            return &program->decimal_formats.items[i];
    if (has_argument(call, 2))
        run_fail(call->run, "FODF1280", "the query declares no decimal format \"%.*s\"",
                 TEXT_BRIEF(spelled));
    return &standard_decimal_format;
}

static Sequence format_number(const BuiltinCall *call) {
    Reader reader = {call->run, text_argument(call, 1), .format = format_named(call)};
    const Text *properties = reader.format->properties;
    for (DecimalProperty sign = 0; sign < DECIMAL_INFINITY; sign++)
        reader.signs[sign] =
            text_next_character(&(Text){properties[sign].bytes, properties[sign].length});
    Text separator = properties[DECIMAL_SEPARATOR];
    const char *split =
        memmem(reader.text.bytes, reader.text.length, separator.bytes, separator.length);
    size_t length = split ? (size_t)(split - reader.text.bytes) : reader.text.length;
    Picture positive = read_picture(&reader, text_slice(reader.text, 0, length));
    Picture negative =
        split ? read_picture(&reader, text_from(reader.text, length + separator.length)) : positive;
    if (!has_argument(call, 0) || item_is_nan(argument(call, 0)))
        return sequence_of_string(properties[DECIMAL_NAN]);
    double value = item_double(argument(call, 0));
    const Picture *picture = signbit(value) ? &negative : &positive;
    Buffer out = run_buffer(call->run);
    buffer_add(&out, signbit(value) && !split ? properties[DECIMAL_MINUS] : TEXT(""));
    buffer_add(&out, picture->prefix);
    if (isinf(value * pow(10, picture->scale)))
        buffer_add(&out, properties[DECIMAL_INFINITY]);
    else
        write_number(&reader, *picture, digits_of(call->run, argument(call, 0)), &out);
    buffer_add(&out, picture->suffix);
    return sequence_of_buffer(&out);
}

const Builtin format_number_functions[] = {
    {"format-number", "numeric?, string; string? -> string", format_number, 0, 0},
    {0},
};
