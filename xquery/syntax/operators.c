/* Parses operators, by their precedence. */
#include "xquery/syntax/grammar.h"
#include "xquery/types/arithmetic.h"

typedef enum {
    BINDS_OR,
    BINDS_AND,
    BINDS_COMPARISON,
    BINDS_CONCATENATION,
    BINDS_RANGE,
    BINDS_SUM,
    BINDS_PRODUCT,
    BINDS_UNION,
    BINDS_INTERSECTION,
} Precedence;

typedef struct {
    const char *spelling;
    Precedence precedence;
    TermKind kind;
    int detail;
} Operator;

/* A sign comes before those that it starts with. */
static const Operator OPERATORS[] = {
    {"=", BINDS_COMPARISON, TERM_COMPARE_GENERAL, COMPARE_EQUAL},
    {"!=", BINDS_COMPARISON, TERM_COMPARE_GENERAL, COMPARE_UNEQUAL},
    {"<<", BINDS_COMPARISON, TERM_COMPARE_NODES, COMPARE_LESS},
    {">>", BINDS_COMPARISON, TERM_COMPARE_NODES, COMPARE_GREATER},
    {"<=", BINDS_COMPARISON, TERM_COMPARE_GENERAL, COMPARE_AT_MOST},
    {">=", BINDS_COMPARISON, TERM_COMPARE_GENERAL, COMPARE_AT_LEAST},
    {"<", BINDS_COMPARISON, TERM_COMPARE_GENERAL, COMPARE_LESS},
    {">", BINDS_COMPARISON, TERM_COMPARE_GENERAL, COMPARE_GREATER},
    {"or", BINDS_OR, TERM_OR, 0},
    {"and", BINDS_AND, TERM_AND, 0},
    {"is", BINDS_COMPARISON, TERM_COMPARE_NODES, COMPARE_EQUAL},
    {"eq", BINDS_COMPARISON, TERM_COMPARE_VALUES, COMPARE_EQUAL},
    {"ne", BINDS_COMPARISON, TERM_COMPARE_VALUES, COMPARE_UNEQUAL},
    {"lt", BINDS_COMPARISON, TERM_COMPARE_VALUES, COMPARE_LESS},
    {"le", BINDS_COMPARISON, TERM_COMPARE_VALUES, COMPARE_AT_MOST},
    {"gt", BINDS_COMPARISON, TERM_COMPARE_VALUES, COMPARE_GREATER},
    {"ge", BINDS_COMPARISON, TERM_COMPARE_VALUES, COMPARE_AT_LEAST},
    {"||", BINDS_CONCATENATION, TERM_CALL, 0},
    {"to", BINDS_RANGE, TERM_RANGE, 0},
    {"+", BINDS_SUM, TERM_ARITHMETIC, OPERATION_ADD},
    {"-", BINDS_SUM, TERM_ARITHMETIC, OPERATION_SUBTRACT},
    {"*", BINDS_PRODUCT, TERM_ARITHMETIC, OPERATION_MULTIPLY},
    {"div", BINDS_PRODUCT, TERM_ARITHMETIC, OPERATION_DIVIDE},
    {"idiv", BINDS_PRODUCT, TERM_ARITHMETIC, OPERATION_DIVIDE_WHOLE},
    {"mod", BINDS_PRODUCT, TERM_ARITHMETIC, OPERATION_MODULO},
    {"|", BINDS_UNION, TERM_UNION, 0},
    {"union", BINDS_UNION, TERM_UNION, 0},
    {"intersect", BINDS_INTERSECTION, TERM_INTERSECT, 0},
    {"except", BINDS_INTERSECTION, TERM_EXCEPT, 0},
};

/* `(# name anything #) { expression }`. No pragma is known, so all are ignored. */
static Term *parse_extension(Parser *parser) {
    Scanner *scanner = &parser->scanner;
    Term *outermost = term_new(parser->arena, TERM_SEQUENCE, scanner->at);
    Term *inner = outermost;
    while (token_take(parser, "(#")) {
        Term *pragma = term_new(parser->arena, TERM_SEQUENCE, scanner->at);
        scanner_skip_space(scanner);
        if (scanner_peek(scanner, 0) == '(')
            scanner_fail_expecting(scanner, "the pragma's name");
        pragma->name = token_name(parser, "the pragma's name");
        Text content = token_until(parser, "#)");
        if (content.length && !text_is_space(content.bytes[0]))
            scanner_fail(scanner, pragma->at, "a space must follow the pragma's name");
        term_add(parser->arena, inner, pragma);
        inner = pragma;
    }
    if (token_sees(parser, "{ }"))
        PARSER_FAIL(parser, outermost->at, "XQST0079",
                    "the pragma is unknown, so its braces need an expression");
    term_add(parser->arena, inner, parse_enclosed(parser));
    return outermost;
}

static Term *parse_value(Parser *parser) {
    if (token_sees(parser, "(#"))
        return parse_extension(parser);
    if (token_sees(parser, "validate {") || token_sees(parser, "validate lax") ||
        token_sees(parser, "validate strict") || token_sees(parser, "validate type"))
        PARSER_FAIL(parser, parser->scanner.at, "XQST0075",
                    "trodden has no schemas to validate by");
    Term *left = parse_path(parser);
    while (token_peek(parser) == '!' && !token_sees(parser, "!=")) {
        size_t at = parser->scanner.at++;
        left = term_of(parser->arena, TERM_MAP_EACH, at, left, parse_path(parser));
    }
    return left;
}

static Term *parse_signed(Parser *parser) {
    size_t at = token_start(parser);
    bool negates = false;
    char sign;
    while ((sign = token_peek(parser)) == '-' || sign == '+') {
        negates ^= sign == '-';
        parser->scanner.at++;
    }
    if (parser->scanner.at == at)
        return parse_value(parser);
    Term *term = term_of(parser->arena, TERM_SIGN, at, parse_value(parser), NULL);
    term->detail = negates;
    return term;
}

/* What follows `=>`. */
static Term *parse_arrow(Parser *parser, Term *argument) {
    char first = token_peek(parser);
    Term *call = term_new(parser->arena, TERM_CALL, parser->scanner.at);
    if (first == '$' || first == '(') {
        call->kind = TERM_DYNAMIC_CALL;
        term_add(parser->arena, call, parse_primary(parser));
    } else {
        call->name = token_optional_name(parser);
    }
    if ((call->kind == TERM_CALL && !call->name.local.length) || token_peek(parser) != '(')
        token_fail_expecting(parser, "a function call after => (to follow references in XQuery, "
                                     "write trodden:targets(nodes))");
    term_add(parser->arena, call, argument);
    return parse_arguments(parser, call);
}

static Term *parse_typed(Parser *parser) {
    static const struct {
        const char *words;
        TermKind kind;
        SequenceType *(*parse_type)(Parser *);
    } SUFFIXES[] = {{"cast as", TERM_CAST, parse_single_type},
                    {"castable as", TERM_CASTABLE, parse_single_type},
                    {"treat as", TERM_TREAT, parse_sequence_type},
                    {"instance of", TERM_INSTANCE, parse_sequence_type}};
    Term *term = parse_signed(parser);
    while (token_take(parser, "=>"))
        term = parse_arrow(parser, term);
    for (size_t i = 0; i < COUNT_OF(SUFFIXES); i++) {
        size_t at = token_start(parser);
        if (!token_take(parser, SUFFIXES[i].words))
            continue;
        term = term_of(parser->arena, SUFFIXES[i].kind, at, term, NULL);
        term->type = SUFFIXES[i].parse_type(parser);
    }
    return term;
}

/* NULL if no operator comes next. */
static const Operator *next_operator(Parser *parser) {
    char first = token_peek(parser);
    for (const Operator *next = OPERATORS; next < OPERATORS + COUNT_OF(OPERATORS); next++)
        if (next->spelling[0] == first && token_sees(parser, next->spelling))
            return next;
    return NULL;
}

static Term *parse_operations(Parser *parser, Precedence weakest) {
    Term *left = parse_typed(parser);
    const Operator *last = NULL;
    for (const Operator *next; (next = next_operator(parser)) && next->precedence >= weakest;
         last = next) {
        size_t at = parser->scanner.at;
        bool repeats = last && last->precedence == next->precedence;
        if (repeats && (next->precedence == BINDS_COMPARISON || next->precedence == BINDS_RANGE))
            scanner_fail(&parser->scanner, at, "\"%s\" cannot follow \"%s\"; use brackets or and",
                         next->spelling, last->spelling);
        parser->scanner.at += strlen(next->spelling);
        Term *right = parse_operations(parser, next->precedence + 1);
        if (!repeats || next->precedence > BINDS_CONCATENATION)
            left = next->kind == TERM_CALL ? term_call(parser->arena, "concat", left)
                                           : term_of(parser->arena, next->kind, at, left, NULL);
        left->detail = next->detail;
        term_add(parser->arena, left, right);
    }
    return left;
}

Term *parse_single(Parser *parser) {
    scanner_enter(&parser->scanner);
    run_check_stack(parser->run);
    Term *term = parse_compound(parser);
    if (!term)
        term = parse_operations(parser, BINDS_OR);
    scanner_leave(&parser->scanner);
    return term;
}

Term *parse_expression(Parser *parser) {
    Term *first = parse_single(parser);
    if (token_peek(parser) != ',')
        return first;
    Term *sequence = term_of(parser->arena, TERM_SEQUENCE, first->at, first, NULL);
    while (token_take(parser, ","))
        term_add(parser->arena, sequence, parse_single(parser));
    return sequence;
}

Term *parse_enclosed(Parser *parser) {
    token_require(parser, "{");
    Term *term = token_peek(parser) == '}'
                     ? term_literal(parser->arena, parser->scanner.at, EMPTY_SEQUENCE)
                     : parse_expression(parser);
    token_require(parser, "}");
    return term;
}
