#include "xquery/syntax/tokens.h"

#include "base/simd.h"
#include "base/xml_characters.h"
#include "xquery/types/cast.h"
#include "xquery/types/spelling.h"

#include <ctype.h>

static void skip_comment(Scanner *scanner) {
    size_t start = scanner->at;
    size_t depth = 0;
    do {
        if (scanner->at == scanner->text.length)
            scanner_fail(scanner, start, "this comment does not end; close it with :)");
        if (scanner_take_adjacent(scanner, "(:"))
            depth++;
        else if (scanner_take_adjacent(scanner, ":)"))
            depth--;
        else
            scanner->at++;
    } while (depth);
    task_tick(scanner->arena->task, (scanner->at - start) / 4);
}

size_t token_start(Parser *parser) {
    Scanner *scanner = &parser->scanner;
    for (scanner_skip_space(scanner);
         scanner_peek(scanner, 0) == '(' && scanner_peek(scanner, 1) == ':';
         scanner_skip_space(scanner))
        skip_comment(scanner);
    return scanner->at;
}

static bool name_starts_at(const Scanner *scanner, size_t ahead) {
    Text rest = scanner_rest(scanner);
    if (ahead >= rest.length)
        return false;
    rest = text_from(rest, ahead);
    return xml_is_name_start(text_next_character(&rest));
}

static bool take_one(Parser *parser, Text token) {
    Scanner *scanner = &parser->scanner;
    token_start(parser);
    Text rest = scanner_rest(scanner);
    if (!text_starts_with(rest, token) ||
        (isalpha((unsigned char)token.bytes[0]) && xml_name_length(rest) != token.length))
        return false;
    scanner->at += token.length;
    return true;
}

bool token_take(Parser *parser, const char *tokens) {
    if (token_peek(parser) != tokens[0])
        return false;
    size_t start = parser->scanner.at;
    Text rest = text_of(tokens);
    for (Text token; text_next_word(&rest, &token);) {
        if (take_one(parser, token))
            continue;
        parser->scanner.at = start;
        return false;
    }
    return true;
}

bool token_sees(Parser *parser, const char *tokens) {
    size_t start = token_start(parser);
    bool sees = token_take(parser, tokens);
    parser->scanner.at = start;
    return sees;
}

void token_fail_expecting(Parser *parser, const char *expected) {
    token_start(parser);
    scanner_fail_expecting(&parser->scanner, expected);
}

void token_require(Parser *parser, const char *tokens) {
    if (!token_take(parser, tokens))
        token_fail_expecting(parser, text_format(parser->arena, "\"%s\"", tokens).bytes);
}

bool token_choose(Parser *parser, const char *first, const char *second) {
    bool is_first = token_take(parser, first);
    if (!is_first && !token_take(parser, second))
        token_fail_expecting(parser,
                             text_format(parser->arena, "\"%s\" or \"%s\"", first, second).bytes);
    return is_first;
}

Text token_adjacent_ncname(Parser *parser) {
    Text rest = scanner_rest(&parser->scanner);
    rest.length = xml_name_length(rest);
    parser->scanner.at += rest.length;
    return rest;
}

QName token_adjacent_qname(Parser *parser) {
    Scanner *scanner = &parser->scanner;
    QName name = {.prefix = TEXT(""), .local = token_adjacent_ncname(parser)};
    if (name.local.length && scanner_peek(scanner, 0) == ':' && name_starts_at(scanner, 1)) {
        scanner->at++;
        name.prefix = name.local;
        name.local = token_adjacent_ncname(parser);
    }
    return name;
}

bool token_adjacent_uri(Parser *parser, Text *uri) {
    Scanner *scanner = &parser->scanner;
    size_t start = scanner->at;
    if (!scanner_take_adjacent(scanner, "Q{"))
        return false;
    Buffer out = buffer_in(parser->arena);
    while (!scanner_take_adjacent(scanner, "}")) {
        char byte = scanner_peek(scanner, 0);
        if (byte == '{' || !byte)
            scanner_fail_expecting(scanner, "the } that ends the namespace");
        if (byte == '&')
            token_reference(parser, &out);
        else
            buffer_add_byte(&out, scanner->text.bytes[scanner->at++]);
    }
    *uri = text_collapse(parser->arena, buffer_text(&out));
    if (text_is(*uri, XMLNS_NAMESPACE))
        PARSER_FAIL(parser, start, "XQST0070", "no name may be in the namespace " XMLNS_NAMESPACE);
    return true;
}

QName token_optional_name(Parser *parser) {
    token_start(parser);
    QName name = {.prefix = TEXT("")};
    if (!token_adjacent_uri(parser, &name.uri))
        return token_adjacent_qname(parser);
    name.local = token_adjacent_ncname(parser);
    if (!name.local.length)
        scanner_fail_expecting(&parser->scanner, "a name after the namespace");
    return name;
}

QName token_name(Parser *parser, const char *expected) {
    QName name = token_optional_name(parser);
    if (!name.local.length)
        token_fail_expecting(parser, expected);
    return name;
}

Text token_ncname(Parser *parser, const char *expected) {
    token_start(parser);
    Text name = token_adjacent_ncname(parser);
    if (!name.length)
        token_fail_expecting(parser, expected);
    return name;
}

Variable *token_variable(Parser *parser) {
    Variable *variable = ARENA_NEW(parser->arena, Variable);
    variable->at = token_start(parser);
    if (!token_take(parser, "$"))
        token_fail_expecting(parser, "a variable, such as $x");
    variable->name = token_name(parser, "the variable's name");
    return variable;
}

/* What follows `&#`. Returns -1 if it is not well-formed. */
static int32_t character_number(Scanner *scanner) {
    const int32_t beyond_unicode = 0x110000;
    int32_t base = scanner_take_adjacent(scanner, "x") ? 16 : 10;
    int32_t number = -1;
    for (;; scanner->at++) {
        char byte = scanner_peek(scanner, 0);
        if (base == 16 ? !isxdigit((unsigned char)byte) : !text_is_digit(byte))
            return scanner_take_adjacent(scanner, ";") ? number : -1;
        int32_t digit = text_is_digit(byte) ? byte - '0' : (byte | ' ') - 'a' + 10;
        number = MIN(MAX(number, 0) * base + digit, beyond_unicode);
    }
}

void token_reference(Parser *parser, Buffer *out) {
    static const char *const ENTITIES[] = {"<&lt;", ">&gt;", "&&amp;", "\"&quot;", "'&apos;"};
    Scanner *scanner = &parser->scanner;
    size_t start = scanner->at;
    for (size_t i = 0; i < COUNT_OF(ENTITIES); i++) {
        if (!scanner_take_adjacent(scanner, ENTITIES[i] + 1))
            continue;
        buffer_add_byte(out, ENTITIES[i][0]);
        return;
    }
    int32_t character = scanner_take_adjacent(scanner, "&#") ? character_number(scanner) : -1;
    if (character < 0)
        scanner_fail(scanner, start, "this & starts no reference; write it as &amp;");
    if (!xml_is_character(character))
        PARSER_FAIL(parser, start, "XQST0090", "XML has no character %.*s",
                    TEXT_BRIEF(text_slice(scanner->text, start, scanner->at)));
    buffer_add_character(out, character);
}

Text token_string(Parser *parser) {
    Scanner *scanner = &parser->scanner;
    char quote = token_peek(parser);
    if (quote != '"' && quote != '\'')
        token_fail_expecting(parser, "a string in quotes");
    size_t start = scanner->at++;
    Buffer out = buffer_in(parser->arena);
    for (;;) {
        char byte = scanner_peek(scanner, 0);
        if (!byte)
            scanner_fail(scanner, start, "this string does not end; close it with %c", quote);
        if (byte == '&') {
            token_reference(parser, &out);
            continue;
        }
        scanner->at++;
        if (byte == quote && scanner_peek(scanner, 0) != quote)
            return buffer_text(&out);
        scanner->at += byte == quote;
        buffer_add_byte(&out, byte);
    }
}

Text token_uri(Parser *parser) {
    return text_collapse(parser->arena, token_string(parser));
}

static size_t skip_digits(Scanner *scanner) {
    size_t start = scanner->at;
    while (text_is_digit(scanner_peek(scanner, 0)))
        scanner->at++;
    return scanner->at - start;
}

/* One that is too large is an error only once it is evaluated, so it becomes a call of error(). */
static Term *take_number(Parser *parser) {
    Scanner *scanner = &parser->scanner;
    size_t start = scanner->at;
    skip_digits(scanner);
    ItemType type = scanner_take_adjacent(scanner, ".") ? XS_DECIMAL : XS_INTEGER;
    skip_digits(scanner);
    if ((scanner_peek(scanner, 0) | ' ') == 'e') {
        type = XS_DOUBLE;
        scanner->at += scanner_peek(scanner, 1) == '+' || scanner_peek(scanner, 1) == '-' ? 2 : 1;
        if (!skip_digits(scanner))
            scanner_fail_expecting(scanner, "the digits of an exponent");
    }
    if (name_starts_at(scanner, 0) || scanner_peek(scanner, 0) == '.')
        scanner_fail_expecting(scanner, "a space after the number");
    Text spelled = text_slice(scanner->text, start, scanner->at);
    Item number;
    if (!cast_try(parser->run, item_of_string(spelled), type, NULL, &number))
        return term_literal(parser->arena, start, sequence_of(number));
    Term *call = term_call(parser->arena, "error",
                           term_literal(parser->arena, start,
                                        sequence_of(item_of_name(
                                            parser->arena, (QName){TEXT(ERR_NAMESPACE), TEXT("err"),
                                                                   TEXT("FOAR0002")}))));
    term_add(parser->arena, call,
             term_literal(parser->arena, start,
                          sequence_of_string(
                              TEXT("this number has over 38 digits; write it with an exponent"))));
    return call;
}

Term *token_literal(Parser *parser) {
    Scanner *scanner = &parser->scanner;
    char first = token_peek(parser);
    size_t start = scanner->at;
    if (first == '"' || first == '\'') {
        Term *string = term_literal(parser->arena, start, sequence_of_string(token_string(parser)));
        scanner_mask(scanner, start, "'?'");
        return string;
    }
    if (!text_is_digit(first) && !(first == '.' && text_is_digit(scanner_peek(scanner, 1))))
        return NULL;
    Term *number = take_number(parser);
    bool is_position =
        start && scanner->text.bytes[start - 1] == '[' && scanner_peek(scanner, 0) == ']';
    if (!is_position) /* an index may know `[1]` */
        scanner_mask(scanner, start, "?");
    return number;
}

Text token_until(Parser *parser, const char *end) {
    Scanner *scanner = &parser->scanner;
    Text rest = scanner_rest(scanner);
    const char *found = simd()->find(rest, text_of(end));
    if (!found)
        scanner_fail(scanner, scanner->at, "what starts here does not end; close it with %s", end);
    rest.length = (size_t)(found - rest.bytes);
    scanner->at += rest.length + strlen(end);
    return rest;
}
