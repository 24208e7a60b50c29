/* Parses the expressions that need no operator: variables, calls, maps, arrays and the like. */
#include "xquery/syntax/grammar.h"

#include <limits.h>

Term *parse_arguments(Parser *parser, Term *call) {
    token_require(parser, "(");
    if (token_take(parser, ")"))
        return call;
    do {
        bool is_open = token_sees(parser, "? ,") || token_sees(parser, "? )");
        term_add(parser->arena, call,
                 is_open ? term_new(parser->arena, TERM_PLACEHOLDER, parser->scanner.at++)
                         : parse_single(parser));
    } while (token_take(parser, ","));
    if (!token_take(parser, ")"))
        token_fail_expecting(parser, "\",\" or the \")\" that ends the call");
    return call;
}

static Term *parse_integer(Parser *parser, const char *expected) {
    Term *number = text_is_digit(token_peek(parser)) ? token_literal(parser) : NULL;
    if (!number)
        token_fail_expecting(parser, expected);
    if (!term_is_literal(number, XS_INTEGER))
        scanner_fail(&parser->scanner, number->at, "expected %s, but found a fraction", expected);
    return number;
}

Term *parse_lookup(Parser *parser, Term *container) {
    static const char EXPECTED[] = "a name, a whole number, * or ( after the ?";
    char first = token_peek(parser);
    Term *lookup = term_of(parser->arena, TERM_LOOKUP, parser->scanner.at, container, NULL);
    if (first == '(')
        term_add(parser->arena, lookup, parse_primary(parser));
    else if (text_is_digit(first))
        term_add(parser->arena, lookup, parse_integer(parser, EXPECTED));
    else if (!token_take(parser, "*"))
        term_add(parser->arena, lookup,
                 term_literal(parser->arena, lookup->at,
                              sequence_of_string(token_ncname(parser, EXPECTED))));
    return lookup;
}

/* Brackets make a sequence of one part, which keeps `(a)[1]` apart from the step `a[1]`. */
static Term *parse_brackets(Parser *parser, size_t at) {
    if (token_take(parser, ")"))
        return term_literal(parser->arena, at, EMPTY_SEQUENCE);
    Term *inner = parse_expression(parser);
    token_require(parser, ")");
    return term_of(parser->arena, TERM_SEQUENCE, at, inner, NULL);
}

/* What follows `[` or `map {`. */
static Term *parse_members(Parser *parser, TermKind kind, size_t at) {
    const char *end = kind == TERM_MAP ? "}" : "]";
    Term *term = term_new(parser->arena, kind, at);
    if (token_take(parser, end))
        return term;
    do {
        term_add(parser->arena, term, parse_single(parser));
        if (kind != TERM_MAP)
            continue;
        token_require(parser, ":");
        term_add(parser->arena, term, parse_single(parser));
    } while (token_take(parser, ","));
    token_require(parser, end);
    return term;
}

static Term *parse_inline_function(Parser *parser, size_t at) {
    if (parse_annotations(parser))
        PARSER_FAIL(parser, at, "XQST0125", "an inline function is neither public nor private");
    token_require(parser, "function");
    Term *term = term_new(parser->arena, TERM_FUNCTION, at);
    term->routine = parse_function(parser, false);
    return term;
}

bool parse_is_reserved_name(const QName *name) {
    Text rest = TEXT("array attribute comment document-node element empty-sequence function if "
                     "item map namespace-node node processing-instruction schema-attribute "
                     "schema-element switch text typeswitch");
    for (Text word; !name->prefix.length && !name->uri.bytes && text_next_word(&rest, &word);)
        if (text_equal(word, name->local))
            return true;
    return false;
}

/* `name(arguments)` or `name#arity`; NULL if the name is a step's. */
static Term *parse_named(Parser *parser, size_t at) {
    Text uri;
    bool is_wildcard = token_adjacent_uri(parser, &uri) && scanner_peek(&parser->scanner, 0) == '*';
    parser->scanner.at = at;
    QName name = is_wildcard ? (QName){0} : token_optional_name(parser);
    char next = token_peek(parser);
    if (!name.local.length || (next != '(' && next != '#') || parse_is_reserved_name(&name)) {
        parser->scanner.at = at;
        return NULL;
    }
    Term *term = term_new(parser->arena, next == '(' ? TERM_CALL : TERM_FUNCTION_NAME, at);
    term->name = name;
    if (!token_take(parser, "#"))
        return parse_arguments(parser, term);
    Item arity = parse_integer(parser, "the number of arguments")->literal.one;
    if (arity.is_wide || arity.integer > INT_MAX)
        PARSER_FAIL(parser, at, "FOAR0002", "no function has that many arguments");
    term->detail = (int)arity.integer;
    return term;
}

static Term *parse_by_keyword(Parser *parser, size_t at) {
    if (token_take(parser, "map {"))
        return parse_members(parser, TERM_MAP, at);
    if (token_peek(parser) == '%' || token_sees(parser, "function ("))
        return parse_inline_function(parser, at);
    bool is_array = token_sees(parser, "array {");
    if (is_array || token_sees(parser, "ordered {") || token_sees(parser, "unordered {")) {
        token_adjacent_ncname(parser);
        return term_of(parser->arena, is_array ? TERM_CURLY_ARRAY : TERM_SEQUENCE, at,
                       parse_enclosed(parser), NULL);
    }
    Term *constructor = parse_constructor(parser);
    return constructor ? constructor : parse_named(parser, at);
}

Term *parse_primary(Parser *parser) {
    size_t at = token_start(parser);
    Term *term = token_literal(parser);
    if (term || token_sees(parser, ".."))
        return term;
    if (token_take(parser, "("))
        return parse_brackets(parser, at);
    if (token_take(parser, "["))
        return parse_members(parser, TERM_SQUARE_ARRAY, at);
    if (token_take(parser, "?"))
        return parse_lookup(parser, term_new(parser->arena, TERM_VARIABLE, at));
    if (token_take(parser, "."))
        return term_new(parser->arena, TERM_VARIABLE, at);
    if (!token_take(parser, "$"))
        return parse_by_keyword(parser, at);
    term = term_new(parser->arena, TERM_VARIABLE, at);
    term->name = token_name(parser, "the variable's name");
    return term;
}
