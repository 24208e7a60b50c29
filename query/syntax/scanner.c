#include "query/syntax/scanner.h"

#include <ctype.h>
#include <utf8proc.h>

/* The parsers recurse on brackets, and this many fit any thread's stack. */
enum { MOST_BRACKETS = 200 };

Scanner scanner_begin(Arena *arena, Text text, Buffer *shape) {
    Scanner scanner = {.arena = arena, .text = text, .shape = shape};
    size_t valid = text_valid_length(text);
    if (valid < text.length)
        scanner_fail(&scanner, valid, "the query is not UTF-8");
    return scanner;
}

void scanner_end(Scanner *scanner, const char *expected) {
    if (scanner->at < scanner->text.length)
        scanner_fail_expecting(scanner, expected);
    scanner_mask(scanner, scanner->at, "");
}

void scanner_require(Scanner *scanner, const char *token, const char *expected) {
    if (!scanner_take(scanner, token))
        scanner_fail_expecting(scanner, expected);
}

/* Beyond ASCII, all but spaces and the quotes and dashes that word processors put in. */
static bool is_name_character(int32_t character, bool first, bool with_dots) {
    if (character < 0x80)
        return isalpha(character) || character == '_' ||
               (!first &&
                (isdigit(character) || character == '-' || (with_dots && character == '.')));
    utf8proc_category_t category = utf8proc_category(character);
    return category != UTF8PROC_CATEGORY_ZS && category != UTF8PROC_CATEGORY_PI &&
           category != UTF8PROC_CATEGORY_PF && (character < 0x2010 || character > 0x2015);
}

Text scanner_take_name(Scanner *scanner, bool with_dots) {
    size_t start = scanner->at;
    for (Text rest = scanner_rest(scanner); rest.length;
         scanner->at = scanner->text.length - rest.length)
        if (!is_name_character(text_next_character(&rest), scanner->at == start, with_dots))
            break;
    return text_slice(scanner->text, start, scanner->at);
}

void scanner_fail(const Scanner *scanner, size_t at, const char *format, ...) {
    Task *task = scanner->arena->task;
    va_list arguments;
    va_start(arguments, format);
    error_set_list(&task->error, ERROR_BAD_QUERY, format, arguments);
    va_end(arguments);
    text_locate_error(scanner->text, at, &task->error);
    task_raise(task);
}

/* The hint for what was found, or NULL. For a sign such as `==`, the parser may have stopped at
 * either character. */
static const char *advice_on(const Scanner *scanner, size_t at, Text found) {
    for (const SyntaxHint *hint = scanner->hints; hint && hint->spellings; hint++) {
        Text rest = text_of(hint->spellings);
        for (Text known; text_next_word(&rest, &known);) {
            bool is_sign = ispunct((unsigned char)known.bytes[0]);
            if (text_equal(found, known) ||
                (is_sign && text_starts_with(text_from(scanner->text, at), known)) ||
                (is_sign && at && known.length == 2 &&
                 text_starts_with(text_from(scanner->text, at - 1), known)))
                return hint->advice;
        }
    }
    return NULL;
}

void scanner_fail_expecting(Scanner *scanner, const char *expected) {
    size_t at = scanner->at;
    Text rest = scanner_rest(scanner);
    if (!rest.length)
        scanner_fail(scanner, at, "expected %s, but the query ends", expected);
    Text found = scanner_take_name(scanner, true);
    int32_t character = text_next_character(&rest);
    if (!found.length)
        found = text_slice(scanner->text, at, scanner->text.length - rest.length);
    if (character <= ' ' || (character >= 0x80 && scanner->at == at))
        scanner_fail(
            scanner, at,
            "expected %s, but found the character U+%04X; type plain spaces, quotes and hyphens",
            expected, (unsigned)character);
    const char *advice = advice_on(scanner, at, found);
    scanner_fail(scanner, at, "expected %s, but found \"%.*s\"%s%s", expected, TEXT_BRIEF(found),
                 advice ? "; " : "", advice ? advice : "");
}

void scanner_mask(Scanner *scanner, size_t start, const char *mask) {
    buffer_add(scanner->shape, text_slice(scanner->text, scanner->shaped, start));
    buffer_add_string(scanner->shape, mask);
    scanner->shaped = scanner->at;
}

void scanner_enter(Scanner *scanner) {
    if (++scanner->depth > MOST_BRACKETS)
        task_fail(scanner->arena->task, ERROR_TOO_MUCH_WORK,
                  "the query nests deeper than %d levels", MOST_BRACKETS);
}
