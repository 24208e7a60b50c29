#include "query/syntax/xpath.h"

#include "base/number.h"
#include "index/value/value_test.h"
#include "query/syntax/xpath2_hints.h"

#include <ctype.h>

typedef struct {
    Scanner *scanner;
    Arena *arena;
    XPathList calls; /* so far, to explain a syntax error that follows one of XPath 2.0 */
} Parser;

static const XPath *parse_expression(Parser *parser);

static XPath *new_node(const Parser *parser, XPathKind kind, size_t at, const XPath *first) {
    XPath *node = ARENA_ARRAY(parser->arena, XPath, 1);
    *node = (XPath){.kind = kind, .at = at, .first = first, .list = {0}};
    return node;
}

/* In `if (a) then b`, parsing stops at `then`, but it is `if` that the user should hear of. */
static void refuse_xpath2(const Parser *parser) {
    for (size_t i = 0; i < parser->calls.count; i++)
        xpath2_refuse_function(parser->scanner, parser->calls.items[i]->at,
                               parser->calls.items[i]->text);
    xpath2_refuse_syntax(parser->scanner);
}

static _Noreturn void fail_expecting(const Parser *parser, const char *expected) {
    refuse_xpath2(parser);
    scanner_fail_expecting(parser->scanner, expected);
}

static void require(const Parser *parser, const char *token, const char *expected) {
    if (!scanner_take(parser->scanner, token))
        fail_expecting(parser, expected);
}

static bool take_string(Parser *parser, Text *text) {
    Scanner *scanner = parser->scanner;
    scanner_skip_space(scanner);
    char quote = scanner_peek(scanner, 0);
    if (quote != '"' && quote != '\'')
        return false;
    Text rest = text_from(scanner_rest(scanner), 1);
    if (!memchr(rest.bytes, quote, rest.length))
        scanner_fail(scanner, scanner->at, "expected a closing %c for the string that starts here",
                     quote);
    *text = text_next_field(&rest, quote);
    scanner->at += text->length + 2;
    return true;
}

static void skip_digits(Scanner *scanner) {
    while (text_is_digit(scanner_peek(scanner, 0)))
        scanner->at++;
}

/* A number is masked in the query's shape, except in `[1]`, which an index can serve. */
static const XPath *parse_number(Parser *parser) {
    Scanner *scanner = parser->scanner;
    size_t start = scanner->at;
    skip_digits(scanner);
    if (scanner_take_adjacent(scanner, "."))
        skip_digits(scanner);
    size_t sign = scanner_peek(scanner, 1) == '-' || scanner_peek(scanner, 1) == '+';
    if ((scanner_peek(scanner, 0) | ' ') == 'e' && text_is_digit(scanner_peek(scanner, 1 + sign))) {
        scanner->at += 1 + sign;
        skip_digits(scanner);
    }
    double number = number_parse(text_slice(scanner->text, start, scanner->at));
    if (number != 1 || !start || scanner->text.bytes[start - 1] != '[')
        scanner_mask(scanner, start, "?");
    XPath *literal = new_node(parser, XPATH_NUMBER, start, NULL);
    literal->number = number;
    literal->text = text_slice(scanner->text, start, scanner->at);
    return literal;
}

static Text take_qualified_name(Scanner *scanner) {
    size_t start = scanner->at;
    if (scanner_take_name(scanner, true).length && scanner_peek(scanner, 0) == ':') {
        size_t colon = scanner->at++;
        if (!scanner_take_name(scanner, true).length)
            scanner->at = colon;
    }
    return text_slice(scanner->text, start, scanner->at);
}

static const XPath *parse_variable(Parser *parser) {
    XPath *variable = new_node(parser, XPATH_VARIABLE, parser->scanner->at - 1, NULL);
    variable->text = take_qualified_name(parser->scanner);
    if (!variable->text.length)
        fail_expecting(parser, "a variable's name");
    return variable;
}

static const XPath *parse_call(Parser *parser, Text name, size_t at) {
    XPath *call = new_node(parser, XPATH_CALL, at, NULL);
    call->text = name;
    VECTOR_PUSH(parser->arena, &parser->calls, call);
    while (!scanner_take(parser->scanner, ")")) {
        if (call->list.count)
            require(parser, ",", "a comma or )");
        const XPath *argument = parse_expression(parser);
        VECTOR_PUSH(parser->arena, &call->list, argument);
    }
    return call;
}

/* The kinds that a node type test passes, or 0 if the name is none. */
static uint32_t kinds_of_type_test(Text name) {
    if (text_is(name, "node"))
        return ALL_KINDS;
    if (text_is(name, "text"))
        return KIND_BIT(NODE_TEXT);
    if (text_is(name, "comment"))
        return KIND_BIT(NODE_COMMENT);
    return text_is(name, "processing-instruction") ? KIND_BIT(NODE_INSTRUCTION) : 0;
}

/* The string in `local-name() = 'a'` is a name and not a value, so the shape keeps it. */
static bool follows_name_function(Text before) {
    before = text_trim(before);
    if (!text_ends_with(before, TEXT("=")))
        return false;
    before = text_trim(text_slice(before, 0, before.length - 1));
    return text_ends_with(before, TEXT("name()")) || text_ends_with(before, TEXT("name(.)")) ||
           text_ends_with(before, TEXT("namespace-uri()"));
}

/* NULL if a location path comes instead. */
static const XPath *parse_primary(Parser *parser) {
    Scanner *scanner = parser->scanner;
    size_t start = scanner->at;
    Text text;
    if (take_string(parser, &text)) {
        if (!follows_name_function(text_slice(scanner->text, 0, start)))
            scanner_mask(scanner, start, "'?'");
        XPath *literal = new_node(parser, XPATH_STRING, start, NULL);
        literal->text = text;
        return literal;
    }
    if (text_is_digit(scanner_peek(scanner, scanner_peek(scanner, 0) == '.')))
        return parse_number(parser);
    if (scanner_take_adjacent(scanner, "$"))
        return parse_variable(parser);
    if (scanner_peek(scanner, 0) == '(' && scanner_peek(scanner, 1) != ':' &&
        scanner_peek(scanner, 1) != ')') {
        scanner->at++;
        const XPath *inner = parse_expression(parser);
        require(parser, ")", "an operator or )");
        return inner;
    }
    Text name = take_qualified_name(scanner);
    if (name.length && scanner_take(scanner, "(") && !kinds_of_type_test(name))
        return parse_call(parser, name, start);
    scanner->at = start;
    return NULL;
}

static void parse_predicates(Parser *parser, XPathList *predicates) {
    while (scanner_take(parser->scanner, "[")) {
        const XPath *predicate = parse_expression(parser);
        require(parser, "]", "an operator or ]");
        VECTOR_PUSH(parser->arena, predicates, predicate);
    }
}

static Axis parse_axis(Parser *parser) {
    Scanner *scanner = parser->scanner;
    if (scanner_take(scanner, "@"))
        return AXIS_ATTRIBUTE;
    size_t start = scanner->at;
    Text name = scanner_take_name(scanner, true);
    if (!name.length || !scanner_take(scanner, "::")) {
        scanner->at = start;
        return AXIS_CHILD;
    }
    for (size_t axis = 0; axis_names[axis]; axis++)
        if (text_is(name, axis_names[axis]))
            return (Axis)axis;
    scanner_fail(scanner, start,
                 "expected an axis, such as child or following-sibling, but found \"%.*s\"",
                 TEXT_BRIEF(name));
}

static void parse_type_test(Parser *parser, XPathStep *step, Text name) {
    step->kinds = kinds_of_type_test(name);
    if (!step->kinds)
        scanner_fail(parser->scanner, step->at,
                     "%.*s() as a step is XPath 2.0 or later, which trodden lacks; call a function "
                     "on a path, or use columns",
                     TEXT_BRIEF(name));
    Text target;
    if (step->kinds == KIND_BIT(NODE_INSTRUCTION) && take_string(parser, &target))
        step->local = arena_copy(parser->arena, &target, 1, sizeof target);
    require(parser, ")", ")");
}

static Text take_name_or_star(Parser *parser, const char *expected) {
    Text name = scanner_take_adjacent(parser->scanner, "*")
                    ? TEXT("*")
                    : scanner_take_name(parser->scanner, true);
    if (!name.length)
        fail_expecting(parser, expected);
    return name;
}

static void parse_node_test(Parser *parser, XPathStep *step) {
    Scanner *scanner = parser->scanner;
    scanner_skip_space(scanner);
    step->at = scanner->at;
    Text local = take_name_or_star(parser, "a name, * or a value");
    step->prefix = text_is(local, "*") ? local : TEXT("");
    if (scanner_take_adjacent(scanner, ":")) {
        step->prefix = local;
        local = take_name_or_star(parser, "a name or * after the colon");
    } else if (!step->prefix.length && scanner_take(scanner, "(")) {
        parse_type_test(parser, step, local);
        return;
    }
    step->local = text_is(local, "*") ? NULL : arena_copy(parser->arena, &local, 1, sizeof local);
}

static void parse_step(Parser *parser, XPath *path, bool by_reference) {
    XPathStep step = {0};
    if (!by_reference && scanner_take(parser->scanner, ".")) {
        step.axis = scanner_take_adjacent(parser->scanner, ".") ? AXIS_PARENT : AXIS_SELF;
        step.kinds = ALL_KINDS;
    } else {
        step.axis = by_reference ? AXIS_REFERENCE : parse_axis(parser);
        parse_node_test(parser, &step);
    }
    parse_predicates(parser, &step.predicates);
    VECTOR_PUSH(parser->arena, &path->steps, step);
}

static void parse_further_steps(Parser *parser, XPath *path) {
    for (;;) {
        bool by_reference = scanner_take(parser->scanner, "=>");
        if (!by_reference && !scanner_take(parser->scanner, "/"))
            return;
        if (!by_reference && scanner_take_adjacent(parser->scanner, "/"))
            VECTOR_PUSH(parser->arena, &path->steps,
                        (XPathStep){.axis = AXIS_DESCENDANT_OR_SELF, .kinds = ALL_KINDS});
        parse_step(parser, path, by_reference);
    }
}

static bool is_lone_slash(Scanner ahead) {
    ahead.at++;
    if (scanner_peek(&ahead, 0) == '/')
        return false;
    return !scanner_take(&ahead, "@") && !scanner_take(&ahead, ".") && !scanner_take(&ahead, "*") &&
           !scanner_take_name(&ahead, true).length;
}

static const XPath *parse_location_path(Parser *parser) {
    Scanner *scanner = parser->scanner;
    XPath *path = new_node(parser, XPATH_PATH, scanner->at, NULL);
    path->absolute = scanner_peek(scanner, 0) == '/';
    if (path->absolute && is_lone_slash(*scanner)) {
        scanner->at++;
        return path;
    }
    if (!path->absolute && !text_starts_with(scanner_rest(scanner), TEXT("=>")))
        parse_step(parser, path, false);
    parse_further_steps(parser, path);
    return path;
}

static const XPath *parse_path(Parser *parser) {
    Scanner *scanner = parser->scanner;
    scanner_skip_space(scanner);
    size_t at = scanner->at;
    const XPath *start = parse_primary(parser);
    if (!start)
        return parse_location_path(parser);
    scanner_skip_space(scanner);
    if (scanner_peek(scanner, 0) == '[') {
        XPath *filter = new_node(parser, XPATH_FILTER, at, start);
        parse_predicates(parser, &filter->list);
        start = filter;
    }
    if (scanner_peek(scanner, 0) != '/' && !text_starts_with(scanner_rest(scanner), TEXT("=>")))
        return start;
    XPath *path = new_node(parser, XPATH_PATH, at, start);
    parse_further_steps(parser, path);
    return path;
}

static bool take_bar(Scanner *scanner) {
    scanner_skip_space(scanner);
    return scanner_peek(scanner, 1) != '|' && scanner_take_adjacent(scanner, "|");
}

static const XPath *parse_union(Parser *parser) {
    const XPath *first = parse_path(parser);
    XPath *chain = NULL;
    for (size_t at = parser->scanner->at; take_bar(parser->scanner); at = parser->scanner->at) {
        if (!chain)
            chain = new_node(parser, XPATH_OPERATIONS, first->at, first);
        XPathOperation operation = {OPERATOR_UNION, 0, at, parse_path(parser)};
        VECTOR_PUSH(parser->arena, &chain->operations, operation);
    }
    return chain ? chain : first;
}

static const XPath *parse_unary(Parser *parser) {
    size_t at = parser->scanner->at;
    size_t signs = 0;
    while (scanner_take(parser->scanner, "-"))
        signs++;
    const XPath *operand = parse_union(parser);
    if (!signs)
        return operand;
    XPath *product = new_node(parser, XPATH_SIGNS, at, operand);
    product->number = signs % 2 ? -1 : 1;
    return product;
}

typedef struct {
    const char *spelling;
    unsigned binding;
    XPathOperator kind;
    int detail; /* the comparison or the sign */
} Operator;

/* The operator that comes next, which is not taken; or NULL. */
static const Operator *peek_operator(Scanner *scanner) {
    static const Operator OPERATORS[] = {
        {"or", 1, OPERATOR_OR, 0},
        {"and", 2, OPERATOR_AND, 0},
        {"=", 3, OPERATOR_COMPARE, COMPARE_EQUAL},
        {"!=", 3, OPERATOR_COMPARE, COMPARE_UNEQUAL},
        {"<=", 4, OPERATOR_COMPARE, COMPARE_AT_MOST},
        {"<", 4, OPERATOR_COMPARE, COMPARE_LESS},
        {">=", 4, OPERATOR_COMPARE, COMPARE_AT_LEAST},
        {">", 4, OPERATOR_COMPARE, COMPARE_GREATER},
        {"+", 5, OPERATOR_ARITHMETIC, '+'},
        {"-", 5, OPERATOR_ARITHMETIC, '-'},
        {"*", 6, OPERATOR_ARITHMETIC, '*'},
        {"div", 6, OPERATOR_ARITHMETIC, '/'},
        {"mod", 6, OPERATOR_ARITHMETIC, '%'},
    };
    scanner_skip_space(scanner);
    Text rest = scanner_rest(scanner);
    if (!rest.length || rest.bytes[0] == ']' || text_starts_with(rest, TEXT("<<")) ||
        text_starts_with(rest, TEXT(">>")))
        return NULL;
    for (const Operator *known = OPERATORS; known < OPERATORS + COUNT_OF(OPERATORS); known++) {
        Text spelling = text_of(known->spelling);
        if (!text_starts_with(rest, spelling))
            continue;
        bool is_longer_word = isalpha((unsigned char)spelling.bytes[0]) &&
                              isalpha((unsigned char)scanner_peek(scanner, spelling.length));
        return is_longer_word ? NULL : known;
    }
    return NULL;
}

/* Precedence climbing. A chain is kept flat, so that a long one makes no deep tree. */
static const XPath *parse_operators(Parser *parser, unsigned least_binding) {
    const XPath *first = parse_unary(parser);
    XPath *chain = NULL;
    for (const Operator *next;
         (next = peek_operator(parser->scanner)) && next->binding >= least_binding;) {
        XPathOperation operation = {next->kind, next->detail, parser->scanner->at, NULL};
        parser->scanner->at += strlen(next->spelling);
        operation.right = parse_operators(parser, next->binding + 1);
        if (!chain)
            chain = new_node(parser, XPATH_OPERATIONS, first->at, first);
        VECTOR_PUSH(parser->arena, &chain->operations, operation);
    }
    return chain ? chain : first;
}

static const XPath *parse_expression(Parser *parser) {
    scanner_enter(parser->scanner);
    const XPath *expression = parse_operators(parser, 0);
    scanner_leave(parser->scanner);
    return expression;
}

static const SyntaxHint HINTS[] = {
    {"==", "write a single ="},
    {"<>", "write !="},
    {"&& AND OR", "conditions are joined by \"and\" and \"or\", in lower case"},
    {"%", "write mod"},
    {"\\", "steps are joined with /"},
    {"like LIKE contains ~ =~", "use contains(a, 'text') or matches(a, 'pattern')"},
    {0},
};

const XPath *xpath_parse(Scanner *scanner) {
    scanner->hints = HINTS;
    if (scanner_peek(scanner, 0) == '$' &&
        (scanner_peek(scanner, 1) == '.' || scanner_peek(scanner, 1) == '['))
        scanner_fail(scanner, 0, "this looks like JSONPath; set the language to jsonpath");
    Parser parser = {.scanner = scanner, .arena = scanner->arena};
    const XPath *expression = parse_expression(&parser);
    if (scanner_rest(scanner).length)
        refuse_xpath2(&parser);
    scanner_end(scanner, "an operator or the end");
    return expression;
}
