#include "query/syntax/jsonpath_tokens.h"

#include "base/number.h"

#include <ctype.h>

static int32_t take_code_unit(Scanner *scanner) {
    int32_t unit = 0;
    for (int i = 0; i < 4; i++, scanner->at++) {
        int digit = (unsigned char)scanner_peek(scanner, 0);
        if (!isxdigit(digit))
            scanner_fail_expecting(scanner, "four hexadecimal digits");
        unit = unit * 16 + (isdigit(digit) ? digit - '0' : tolower(digit) - 'a' + 10);
    }
    return unit;
}

static int32_t take_escape(Scanner *scanner, char quote) {
    static const char LETTERS[] = "bfnrt/\\";
    size_t start = scanner->at - 1;
    if (scanner_take_adjacent(scanner, "u")) {
        int32_t unit = take_code_unit(scanner);
        if ((unit & 0xF800) != 0xD800)
            return unit;
        int32_t low =
            unit < 0xDC00 && scanner_take_adjacent(scanner, "\\u") ? take_code_unit(scanner) : 0;
        if ((low & 0xFC00) != 0xDC00)
            scanner_fail(scanner, start, "this \\u escape is half a surrogate pair");
        return 0x10000 + ((unit & 0x3FF) << 10) + (low & 0x3FF);
    }
    char letter = scanner_peek(scanner, 0);
    const char *known = memchr(LETTERS, letter, sizeof LETTERS - 1);
    if (!known && letter != quote)
        scanner_fail_expecting(scanner, "one of b f n r t u / \\ or the quote after a backslash");
    scanner->at++;
    return known ? "\b\f\n\r\t/\\"[known - LETTERS] : quote;
}

bool jsonpath_take_string(Scanner *scanner, Text *text) {
    char quote = scanner_peek(scanner, 0);
    if (quote != '"' && quote != '\'')
        return false;
    Buffer value = buffer_in(scanner->arena);
    for (scanner->at++; scanner_peek(scanner, 0) != quote;) {
        if ((unsigned char)scanner_peek(scanner, 0) < ' ')
            scanner_fail_expecting(scanner, "the string's closing quote");
        if (scanner_take_adjacent(scanner, "\\"))
            buffer_add_character(&value, take_escape(scanner, quote));
        else
            buffer_add_byte(&value, scanner->text.bytes[scanner->at++]);
    }
    scanner->at++;
    *text = buffer_text(&value);
    return true;
}

static void require_digits(Scanner *scanner) {
    if (!text_is_digit(scanner_peek(scanner, 0)))
        scanner_fail_expecting(scanner, "a digit");
    while (text_is_digit(scanner_peek(scanner, 0)))
        scanner->at++;
}

static bool take_whole_part(Scanner *scanner) {
    if (!scanner_take_adjacent(scanner, "-") && !text_is_digit(scanner_peek(scanner, 0)))
        return false;
    if (scanner_peek(scanner, 0) == '0' && text_is_digit(scanner_peek(scanner, 1)))
        scanner_fail(scanner, scanner->at, "a number may not start with a zero");
    require_digits(scanner);
    return true;
}

bool jsonpath_take_integer(Scanner *scanner, int64_t *value) {
    const double most = 9007199254740991.0;
    size_t start = scanner->at;
    if (!take_whole_part(scanner))
        return false;
    Text spelling = text_slice(scanner->text, start, scanner->at);
    double number = number_parse(spelling);
    if (text_is(spelling, "-0") || number > most || number < -most)
        scanner_fail(scanner, start,
                     "an index lies between -(2^53 - 1) and 2^53 - 1, and is not -0");
    *value = (int64_t)number;
    return true;
}

bool jsonpath_take_number(Scanner *scanner, double *value) {
    size_t start = scanner->at;
    if (!take_whole_part(scanner))
        return false;
    if (scanner_take_adjacent(scanner, "."))
        require_digits(scanner);
    if (scanner_take_adjacent(scanner, "e") || scanner_take_adjacent(scanner, "E")) {
        if (!scanner_take_adjacent(scanner, "-"))
            scanner_take_adjacent(scanner, "+");
        require_digits(scanner);
    }
    *value = number_parse(text_slice(scanner->text, start, scanner->at));
    return true;
}

bool jsonpath_take_name(Scanner *scanner, Text *name) {
    size_t start = scanner->at;
    for (int byte; (byte = (unsigned char)scanner_peek(scanner, 0)) >= 0x80 || isalpha(byte) ||
                   byte == '_' || (isdigit(byte) && scanner->at > start);)
        scanner->at++;
    *name = text_slice(scanner->text, start, scanner->at);
    return name->length > 0;
}
