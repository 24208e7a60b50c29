#include "format/json/json_scanner.h"
#include "format/encoding.h"

#include <ctype.h>
#include <stdlib.h>

/* A surrogate pair, as in \uD83D\uDE00, is the longest thing within a string. */
enum { UNICODE_ESCAPE = 6, LONGEST_ESCAPE = 2 * UNICODE_ESCAPE };

static Text at_hand(const JsonScanner *scanner) {
    return (Text){scanner->at, (size_t)(scanner->end - scanner->at)};
}

JsonScanner json_scanner_begin(Task *task, Input *input, Mends *mends) {
    JsonScanner scanner = {.task = task, .mends = mends, .unescaped = buffer_in(&task->arena)};
    json_scanner_read_text(&scanner, TEXT(""));
    scanner.input = input;
    return scanner;
}

void json_scanner_read_text(JsonScanner *scanner, Text text) {
    assert(!scanner->input);
    scanner->start = scanner->line_start = scanner->at = text.bytes;
    scanner->end = text.bytes + text.length;
    scanner->line = 1;
}

uint64_t json_scanner_column(const JsonScanner *scanner) {
    Text before = {scanner->line_start, (size_t)(scanner->at - scanner->line_start)};
    return scanner->columns_before + text_character_count(before) + 1;
}

/* Lets the input move its bytes. If it then fails, the scanner still knows its column. */
static void release_window(JsonScanner *scanner) {
    scanner->columns_before = json_scanner_column(scanner) - 1;
    input_skip(scanner->input, (size_t)(scanner->at - scanner->start));
    scanner->start = scanner->line_start = scanner->at = scanner->end = "";
}

static Text take_window(JsonScanner *scanner, size_t wanted) {
    Text window = input_peek(scanner->input, wanted);
    scanner->start = scanner->line_start = scanner->at = window.bytes;
    scanner->end = window.bytes + window.length;
    return window;
}

bool json_scanner_need(JsonScanner *scanner, size_t wanted) {
    if (at_hand(scanner).length >= wanted || !scanner->input)
        return at_hand(scanner).length >= wanted;
    release_window(scanner);
    return take_window(scanner, wanted).length >= wanted;
}

Text json_scanner_read_ahead(JsonScanner *scanner, size_t wanted) {
    release_window(scanner);
    input_read_ahead(scanner->input, wanted);
    return take_window(scanner, 0);
}

/* The byte that many ahead, or NUL past the end. */
static inline char byte_at(JsonScanner *scanner, size_t ahead) {
    bool exists = ahead < at_hand(scanner).length || json_scanner_need(scanner, ahead + 1);
    return (char)(exists ? scanner->at[ahead] : '\0');
}

static _Noreturn void fail(JsonScanner *scanner, const char *cause) {
    task_fail(scanner->task, ERROR_BAD_DOCUMENT, "bad JSON: %s", cause);
}

void json_scanner_mend(JsonScanner *scanner, MendKind kind, const char *cause) {
    if (!scanner->mends)
        task_fail(scanner->task, ERROR_BAD_DOCUMENT, "bad JSON: %s%s", cause,
                  mends_advice(scanner->task));
    mends_note(scanner->mends, kind, scanner->line);
}

/* Takes a byte that may end a line. Lines end in LF, CR LF or CR. */
static void take_byte(JsonScanner *scanner) {
    bool ends_line = *scanner->at == '\n' || (*scanner->at == '\r' && byte_at(scanner, 1) != '\n');
    scanner->at++;
    if (!ends_line)
        return;
    scanner->line++;
    scanner->line_start = scanner->at;
    scanner->columns_before = 0;
}

Text json_scanner_line(JsonScanner *scanner) {
    size_t length = 0;
    while (json_scanner_need(scanner, length + 1) && scanner->at[length] != '\n' &&
           scanner->at[length] != '\r')
        length++;
    return (Text){scanner->at, length};
}

static void skip_comment(JsonScanner *scanner) {
    json_scanner_mend(scanner, MEND_COMMENT, "JSON has no comments");
    if (byte_at(scanner, 1) == '/') {
        size_t length = json_scanner_line(scanner).length;
        scanner->at += length;
        return;
    }
    for (scanner->at += 2; byte_at(scanner, 0) != '*' || byte_at(scanner, 1) != '/';
         take_byte(scanner))
        if (!json_scanner_need(scanner, 1))
            fail(scanner, "a comment is not closed");
    scanner->at += 2;
}

int json_scanner_skip_space(JsonScanner *scanner) {
    while (scanner->at < scanner->end || json_scanner_need(scanner, 1)) {
        char byte = *scanner->at;
        if (byte == ' ')
            scanner->at++;
        else if (text_is_space(byte))
            take_byte(scanner);
        else if (byte == '/' && (byte_at(scanner, 1) == '/' || byte_at(scanner, 1) == '*'))
            skip_comment(scanner);
        else
            return (uint8_t)byte;
    }
    return JSON_NO_BYTE;
}

/* Files that were joined end to end keep their byte-order marks, and RFC 7464 puts a record
 * separator before each value. */
int json_scanner_skip_separators(JsonScanner *scanner) {
    enum { RECORD_SEPARATOR = 0x1E, MARK_LENGTH = sizeof UTF8_MARK - 1 };
    for (;;) {
        int next = json_scanner_peek(scanner);
        if (next == RECORD_SEPARATOR)
            scanner->at++;
        else if (next == (uint8_t)UTF8_MARK[0] && json_scanner_need(scanner, MARK_LENGTH) &&
                 memcmp(scanner->at, UTF8_MARK, MARK_LENGTH) == 0)
            scanner->at += MARK_LENGTH;
        else
            return next;
    }
}

/* The value of the \uXXXX that `text` starts with, or -1. */
static int32_t unit_of(Text text) {
    char digits[5] = "";
    if (text.length < UNICODE_ESCAPE || !text_starts_with(text, TEXT("\\u")))
        return -1;
    memcpy(digits, text.bytes + 2, 4);
    return strspn(digits, "0123456789abcdefABCDEF") == 4 ? (int32_t)strtol(digits, NULL, 16) : -1;
}

static int32_t take_escape(JsonScanner *scanner) {
    static const char LETTERS[] = "\"\\/bfnrt";
    const char *letter = memchr(LETTERS, byte_at(scanner, 1), sizeof LETTERS - 1);
    if (letter) {
        scanner->at += 2;
        return "\"\\/\b\f\n\r\t"[letter - LETTERS];
    }
    int32_t unit = unit_of(at_hand(scanner));
    if (unit < 0)
        fail(scanner, "this is no escape; write a backslash itself as \\\\");
    int32_t low =
        unit >> 10 == 0xD800 >> 10 ? unit_of(text_from(at_hand(scanner), UNICODE_ESCAPE)) : 0;
    if (low >= 0xDC00 && low <= 0xDFFF) {
        scanner->at += LONGEST_ESCAPE;
        return 0x10000 + ((unit - 0xD800) << 10) + (low - 0xDC00);
    }
    bool is_half = unit >= 0xD800 && unit <= 0xDFFF;
    if (is_half)
        json_scanner_mend(scanner, MEND_CHARACTER,
                          "this \\u escape is half a surrogate pair, which is no character");
    scanner->at += UNICODE_ESCAPE;
    return is_half ? REPLACEMENT_CHARACTER : unit;
}

/* Takes a character of a string that json_plain_length stopped at. */
static int32_t take_special(JsonScanner *scanner) {
    if (*scanner->at == '\\')
        return take_escape(scanner);
    if (*scanner->at == '\n' || *scanner->at == '\r')
        fail(scanner, "the line ends within a string; close it, or write the line end as \\n");
    Text rest = at_hand(scanner);
    int32_t character = text_next_character(&rest);
    if (character == INVALID_CHARACTER)
        encoding_fail(scanner->task, "UTF-8");
    if (character < ' ')
        json_scanner_mend(scanner, MEND_CHARACTER,
                          "a control character in a string must be escaped");
    scanner->at = rest.bytes;
    return character < ' ' ? REPLACEMENT_CHARACTER : character;
}

/* For a string that cannot be used where it lies. */
static Text copy_string(JsonScanner *scanner) {
    Buffer *out = &scanner->unescaped;
    out->length = 0;
    for (;;) {
        Text plain = {scanner->at, json_plain_length(at_hand(scanner))};
        buffer_add(out, plain);
        scanner->at += plain.length;
        if (!json_scanner_need(scanner, LONGEST_ESCAPE) && scanner->at == scanner->end)
            fail(scanner, "the text ends within a string; the document may be cut short");
        if (*scanner->at == '"')
            break;
        buffer_add_character(out, take_special(scanner));
    }
    scanner->at++;
    return buffer_text(out);
}

Text json_scanner_string(JsonScanner *scanner) {
    scanner->at++;
    Text rest = at_hand(scanner);
    size_t length = json_plain_length(rest);
    if (length == rest.length || rest.bytes[length] != '"')
        return copy_string(scanner);
    scanner->at += length + 1;
    return text_slice(rest, 0, length);
}

static inline size_t skip_digits(JsonScanner *scanner, size_t length) {
    while (text_is_digit(byte_at(scanner, length)))
        length++;
    return length;
}

static size_t require_digits(JsonScanner *scanner, size_t length, const char *cause) {
    size_t after = skip_digits(scanner, length);
    if (after == length)
        fail(scanner, cause);
    return after;
}

static size_t number_length(JsonScanner *scanner, size_t sign) {
    size_t length = skip_digits(scanner, sign);
    if (scanner->at[sign] == '0' && length > sign + 1)
        fail(scanner, "a number has no leading zeros; put it in double quotes to keep them");
    if (byte_at(scanner, length) == '.')
        length = require_digits(scanner, length + 1, "digits must follow a decimal point");
    if ((byte_at(scanner, length) | ' ') != 'e')
        return length;
    length += byte_at(scanner, length + 1) == '+' || byte_at(scanner, length + 1) == '-';
    return require_digits(scanner, length + 1, "digits must follow the e of an exponent");
}

/* The letters from `skipped` bytes ahead on, as far as a known word could go. */
static Text letters_ahead(JsonScanner *scanner, size_t skipped) {
    enum { LONGER_THAN_ANY_WORD = 12 };
    size_t length = skipped;
    while (length < LONGER_THAN_ANY_WORD && isalpha((unsigned char)byte_at(scanner, length)))
        length++;
    return (Text){scanner->at + skipped, length - skipped};
}

JsonType json_scanner_word(JsonScanner *scanner, Text *text) {
    size_t sign = byte_at(scanner, 0) == '-';
    if (text_is_digit(byte_at(scanner, sign))) {
        size_t length = number_length(scanner, sign);
        *text = (Text){scanner->at, length};
        scanner->at += length;
        return JSON_NUMBER;
    }
    Text word = letters_ahead(scanner, sign);
    JsonType type = JSON_NULL;
    if (!sign && (text_is(word, "true") || text_is(word, "false")))
        type = word.bytes[0] == 't' ? JSON_TRUE : JSON_FALSE;
    else if (!sign && text_is(word, "null"))
        type = JSON_NULL;
    else if (text_is_any_case(word, "nan") || text_is_any_case(word, "inf") ||
             text_is_any_case(word, "infinity"))
        json_scanner_mend(scanner, MEND_NUMBER,
                          "JSON has no NaN or Infinity; write null or a string");
    else
        json_scanner_fail_expecting(scanner, "a value");
    scanner->at += sign + word.length;
    *text = type == JSON_NULL ? TEXT("") : word;
    return type;
}

static const char *advice_on_word(Text word) {
    if (text_is_any_case(word, "none") || text_is_any_case(word, "nil") ||
        text_is_any_case(word, "undefined"))
        return "; JSON's word for nothing is null";
    if (!islower((unsigned char)word.bytes[0]) &&
        (text_is_any_case(word, "true") || text_is_any_case(word, "false") ||
         text_is_any_case(word, "null")))
        return "; true, false and null are written in lower case";
    return "; a text needs double quotes around it";
}

static const char *advice_on_character(int32_t character) {
    switch (character) {
    case '\'':
        return "; keys and strings need double quotes, not single ones";
    case '#':
        return "; JSON has no comments";
    case '`':
        return "; take away any Markdown fence";
    case '+':
    case '.':
        return "; a number starts with a digit or a minus sign";
    default:
        return "";
    }
}

void json_scanner_fail_expecting(JsonScanner *scanner, const char *expected) {
    Task *task = scanner->task;
    json_scanner_need(scanner, LONGEST_ESCAPE);
    if (scanner->at == scanner->end)
        task_fail(task, ERROR_BAD_DOCUMENT,
                  "bad JSON: expected %s, but the text ends; the document may be cut short",
                  expected);
    Text word = letters_ahead(scanner, 0);
    if (word.length)
        task_fail(task, ERROR_BAD_DOCUMENT, "bad JSON: expected %s, but found %.*s%s", expected,
                  TEXT_ARGUMENTS(word), advice_on_word(word));
    Text rest = at_hand(scanner);
    int32_t character = text_next_character(&rest);
    if (character == INVALID_CHARACTER)
        encoding_fail(task, "UTF-8");
    if (character < ' ' || character > '~')
        task_fail(task, ERROR_BAD_DOCUMENT, "bad JSON: expected %s, but found the character U+%04X",
                  expected, (unsigned)character);
    task_fail(task, ERROR_BAD_DOCUMENT, "bad JSON: expected %s, but found %c%s", expected,
              (char)character, advice_on_character(character));
}
