#include "query/xpath.h"

#include "base/number.h"
#include "query/functions.h"
#include "query/later_xpath.h"
#include "query/name_conditions.h"

#include <ctype.h>

typedef struct {
    Scanner *scanner;
    Names *names;
    Arena *arena;
} Parser;

static const Expression *parse_expression(Parser *parser);

static _Noreturn void fail_expecting(const Parser *parser, const char *expected) {
    later_xpath_refuse_syntax(parser->scanner);
    scanner_fail_expecting(parser->scanner, expected);
}

static void require(const Parser *parser, const char *token, const char *expected) {
    if (!scanner_take(parser->scanner, token))
        fail_expecting(parser, expected);
}

static void require_nodes(const Parser *parser, const Expression *expression, size_t at,
                          const char *what) {
    if (expression->type != TYPE_NODES)
        scanner_fail(parser->scanner, at, "%s needs nodes, not a number, string or boolean", what);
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

/* Only the position 1 belongs to a query's shape, since an index can serve it. */
static const Expression *parse_number(Parser *parser) {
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
    return expression_literal(parser->arena, NUMBER_VALUE(number));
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

static const Expression *parse_variable(Parser *parser) {
    size_t at = parser->scanner->at - 1;
    Text name = take_qualified_name(parser->scanner);
    if (!name.length)
        fail_expecting(parser, "a variable's name");
    const cJSON *variable;
    cJSON_ArrayForEach (variable, parser->names->variables) {
        task_tick(parser->arena->task, 1);
        if (!text_is(name, variable->string))
            continue;
        if (cJSON_IsString(variable))
            return expression_literal(parser->arena, STRING_VALUE(text_of(variable->valuestring)));
        return expression_literal(parser->arena, cJSON_IsNumber(variable)
                                                     ? NUMBER_VALUE(variable->valuedouble)
                                                     : BOOLEAN_VALUE(cJSON_IsTrue(variable)));
    }
    Error *error = ARENA_NEW(parser->arena, Error);
    error_set(error, ERROR_BAD_QUERY,
              "the variable $%.*s has no value; give it one in the request's variables",
              TEXT_BRIEF(name));
    text_locate_error(parser->scanner->text, at, error);
    VECTOR_PUSH(parser->arena, &parser->names->unbound, text_of(error->message));
    Expression *failure = expression_new(parser->arena, EXPRESSION_FAILURE, TYPE_NODES);
    failure->error = error;
    return failure;
}

static const Expression *parse_call(Parser *parser, Text name, size_t at) {
    const Function *function = function_named(name);
    if (!function) {
        later_xpath_refuse_function(parser->scanner, at, name);
        scanner_fail(parser->scanner, at, "there is no function %.*s(); did you mean %s()?",
                     TEXT_BRIEF(name), function_nearest(name)->name);
    }
    Expressions arguments = {0};
    while (!scanner_take(parser->scanner, ")")) {
        if (arguments.count)
            require(parser, ",", "a comma or )");
        const Expression *argument = parse_expression(parser);
        if (function_parameter(function, arguments.count) == PARAMETER_NODES)
            require_nodes(parser, argument, at,
                          text_format(parser->arena, "%s()", function->name).bytes);
        VECTOR_PUSH(parser->arena, &arguments, argument);
    }
    if (arguments.count < function->least || arguments.count > function->most)
        scanner_fail(parser->scanner, at, "%s() takes %s %zu arguments, not %zu", function->name,
                     arguments.count < function->least ? "at least" : "at most",
                     arguments.count < function->least ? function->least : function->most,
                     arguments.count);
    const Expression *call = function_call(parser->arena, function, &arguments);
    if (function->can_fail)
        VECTOR_PUSH(parser->arena, &parser->names->fallible, call);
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

/* What `local-name() =` and its kin are compared with is a name, and belongs to the shape. */
static bool follows_name_function(Text before) {
    before = text_trim(before);
    if (!text_ends_with(before, TEXT("=")))
        return false;
    before = text_trim(text_slice(before, 0, before.length - 1));
    return text_ends_with(before, TEXT("name()")) || text_ends_with(before, TEXT("name(.)")) ||
           text_ends_with(before, TEXT("namespace-uri()"));
}

/* NULL if a location path comes instead. */
static const Expression *parse_primary(Parser *parser) {
    Scanner *scanner = parser->scanner;
    size_t start = scanner->at;
    Text text;
    if (take_string(parser, &text)) {
        if (!follows_name_function(text_slice(scanner->text, 0, start)))
            scanner_mask(scanner, start, "'?'");
        return expression_literal(parser->arena, STRING_VALUE(text));
    }
    if (text_is_digit(scanner_peek(scanner, scanner_peek(scanner, 0) == '.')))
        return parse_number(parser);
    if (scanner_take_adjacent(scanner, "$"))
        return parse_variable(parser);
    if (scanner_peek(scanner, 0) == '(' && scanner_peek(scanner, 1) != ':' &&
        scanner_peek(scanner, 1) != ')') {
        scanner->at++;
        const Expression *inner = parse_expression(parser);
        require(parser, ")", "an operator or )");
        return inner;
    }
    Text name = take_qualified_name(scanner);
    if (name.length && scanner_take(scanner, "(") && !kinds_of_type_test(name))
        return parse_call(parser, name, start);
    scanner->at = start;
    return NULL;
}

static const Expression *parse_predicate(Parser *parser) {
    const Expression *predicate = parse_expression(parser);
    require(parser, "]", "an operator or ]");
    return predicate;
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

static void parse_type_test(Parser *parser, Step *step, Text name, size_t at) {
    uint32_t kinds = kinds_of_type_test(name);
    if (!kinds)
        scanner_fail(parser->scanner, at,
                     "%.*s() as a step is XPath 2.0 or later, which trodden lacks; call a function "
                     "on a path, or use columns",
                     TEXT_BRIEF(name));
    Text target;
    bool named = kinds == KIND_BIT(NODE_INSTRUCTION) && take_string(parser, &target);
    require(parser, ")", ")");
    step->test = named ? label_test_named(&parser->names->graph->labels, NODE_INSTRUCTION,
                                          &TEXT(""), &target)
                       : label_test_kinds(kinds);
    switch (step->axis) {
    case AXIS_ATTRIBUTE:
        step->test.kinds &= KIND_BIT(NODE_ATTRIBUTE);
        break;
    case AXIS_NAMESPACE:
        step->test.kinds &= KIND_BIT(NODE_NAMESPACE);
        break;
    case AXIS_REFERENCE:
        step->test.kinds &= KIND_BIT(NODE_ELEMENT);
        break;
    case AXIS_SELF:
    case AXIS_PARENT:
    case AXIS_ANCESTOR:
    case AXIS_ANCESTOR_OR_SELF:
    case AXIS_DESCENDANT_OR_SELF:
        break;
    default:
        step->test.kinds &= CHILD_KINDS;
    }
}

static Text take_name_or_star(Parser *parser, const char *expected) {
    Text name = scanner_take_adjacent(parser->scanner, "*")
                    ? TEXT("*")
                    : scanner_take_name(parser->scanner, true);
    if (!name.length)
        fail_expecting(parser, expected);
    return name;
}

static void parse_node_test(Parser *parser, Step *step) {
    Scanner *scanner = parser->scanner;
    scanner_skip_space(scanner);
    size_t at = scanner->at;
    Text local = take_name_or_star(parser, "a name, * or a value");
    Text prefix = text_is(local, "*") ? local : TEXT("");
    if (scanner_take_adjacent(scanner, ":")) {
        prefix = local;
        local = take_name_or_star(parser, "a name or * after the colon");
    } else if (!prefix.length && scanner_take(scanner, "(")) {
        parse_type_test(parser, step, local, at);
        return;
    }
    bool any = text_is(local, "*");
    if (step->axis == AXIS_NAMESPACE) {
        step->test =
            label_test_kinds(prefix.length && !text_is(prefix, "*") ? 0 : KIND_BIT(NODE_NAMESPACE));
        step->prefix = any ? NULL : arena_copy(parser->arena, &local, 1, sizeof local);
    } else {
        step->test = names_test(parser->names, scanner, at,
                                step->axis == AXIS_ATTRIBUTE ? NODE_ATTRIBUTE : NODE_ELEMENT,
                                prefix, any ? NULL : &local);
    }
}

static void parse_step(Parser *parser, Expression *path, bool by_reference) {
    Step step = {.axis = AXIS_REFERENCE, .test = label_test_kinds(ALL_KINDS)};
    if (!by_reference && scanner_take(parser->scanner, ".")) {
        step.axis = scanner_take_adjacent(parser->scanner, ".") ? AXIS_PARENT : AXIS_SELF;
    } else {
        if (!by_reference)
            step.axis = parse_axis(parser);
        parse_node_test(parser, &step);
    }
    while (scanner_take(parser->scanner, "["))
        step_add_predicate(parser->arena, &step, parse_predicate(parser));
    name_conditions_fold(parser->arena, &parser->names->graph->labels, &step);
    expression_add_step(parser->arena, path, step);
}

static void parse_further_steps(Parser *parser, Expression *path) {
    for (;;) {
        bool by_reference = scanner_take(parser->scanner, "=>");
        if (!by_reference && !scanner_take(parser->scanner, "/"))
            return;
        if (!by_reference && scanner_take_adjacent(parser->scanner, "/"))
            expression_add_step(
                parser->arena, path,
                (Step){.axis = AXIS_DESCENDANT_OR_SELF, .test = label_test_kinds(ALL_KINDS)});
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

static const Expression *parse_path(Parser *parser) {
    Scanner *scanner = parser->scanner;
    scanner_skip_space(scanner);
    size_t at = scanner->at;
    const Expression *start = parse_primary(parser);
    if (!start) {
        Expression *path = expression_path(parser->arena, scanner_peek(scanner, 0) == '/');
        if (path->absolute && is_lone_slash(*scanner)) {
            scanner->at++;
            return path;
        }
        if (!path->absolute && !text_starts_with(scanner_rest(scanner), TEXT("=>")))
            parse_step(parser, path, false);
        parse_further_steps(parser, path);
        return path;
    }
    for (Expression *filter = NULL; scanner_take(scanner, "["); start = filter) {
        require_nodes(parser, start, at, "a predicate");
        if (!filter)
            filter = expression_of(parser->arena, EXPRESSION_FILTER, TYPE_NODES, start, NULL);
        expression_add(parser->arena, filter, parse_predicate(parser));
    }
    if (scanner_peek(scanner, 0) != '/' && !text_starts_with(scanner_rest(scanner), TEXT("=>")))
        return start;
    require_nodes(parser, start, at, "a step");
    Expression *path = expression_of(parser->arena, EXPRESSION_PATH, TYPE_NODES, start, NULL);
    parse_further_steps(parser, path);
    return path;
}

static bool take_bar(Scanner *scanner) {
    scanner_skip_space(scanner);
    return scanner_peek(scanner, 1) != '|' && scanner_take_adjacent(scanner, "|");
}

static const Expression *parse_union(Parser *parser) {
    const Expression *operand = parse_path(parser);
    Expression *all = NULL;
    for (size_t at = parser->scanner->at; take_bar(parser->scanner); at = parser->scanner->at) {
        require_nodes(parser, operand, at, "|");
        if (!all)
            all = expression_of(parser->arena, EXPRESSION_UNION, TYPE_NODES, operand, NULL);
        operand = parse_path(parser);
        require_nodes(parser, operand, at, "|");
        expression_add(parser->arena, all, operand);
    }
    return all ? all : operand;
}

static const Expression *parse_unary(Parser *parser) {
    size_t signs = 0;
    while (scanner_take(parser->scanner, "-"))
        signs++;
    const Expression *operand = parse_union(parser);
    if (!signs)
        return operand;
    Expression *product =
        expression_of(parser->arena, EXPRESSION_ARITHMETIC, TYPE_NUMBER,
                      expression_literal(parser->arena, NUMBER_VALUE(signs % 2 ? -1 : 1)), operand);
    product->sign = '*';
    return product;
}

typedef struct {
    const char *spelling;
    unsigned binding;
    ExpressionKind kind;
    int detail; /* the comparison or the sign */
} Operator;

/* The operator that comes next, which is not taken; or NULL. */
static const Operator *peek_operator(Scanner *scanner) {
    static const Operator OPERATORS[] = {
        {"or", 1, EXPRESSION_OR, 0},
        {"and", 2, EXPRESSION_AND, 0},
        {"=", 3, EXPRESSION_COMPARE, COMPARE_EQUAL},
        {"!=", 3, EXPRESSION_COMPARE, COMPARE_UNEQUAL},
        {"<=", 4, EXPRESSION_COMPARE, COMPARE_AT_MOST},
        {"<", 4, EXPRESSION_COMPARE, COMPARE_LESS},
        {">=", 4, EXPRESSION_COMPARE, COMPARE_AT_LEAST},
        {">", 4, EXPRESSION_COMPARE, COMPARE_GREATER},
        {"+", 5, EXPRESSION_ARITHMETIC, '+'},
        {"-", 5, EXPRESSION_ARITHMETIC, '-'},
        {"*", 6, EXPRESSION_ARITHMETIC, '*'},
        {"div", 6, EXPRESSION_ARITHMETIC, '/'},
        {"mod", 6, EXPRESSION_ARITHMETIC, '%'},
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

static const Expression *parse_operators(Parser *parser, unsigned least_binding) {
    const Expression *left = parse_unary(parser);
    Expression *last = NULL;
    for (const Operator *next;
         (next = peek_operator(parser->scanner)) && next->binding >= least_binding; left = last) {
        parser->scanner->at += strlen(next->spelling);
        const Expression *right = parse_operators(parser, next->binding + 1);
        if (last && last->kind == next->kind &&
            (next->kind == EXPRESSION_OR || next->kind == EXPRESSION_AND)) {
            expression_add(parser->arena, last, right);
            continue;
        }
        last = expression_of(parser->arena, next->kind,
                             next->kind == EXPRESSION_ARITHMETIC ? TYPE_NUMBER : TYPE_BOOLEAN, left,
                             right);
        if (next->kind == EXPRESSION_ARITHMETIC)
            last->sign = (char)next->detail;
        else
            last->comparison = (Comparison)next->detail;
    }
    return left;
}

static const Expression *parse_expression(Parser *parser) {
    scanner_enter(parser->scanner);
    const Expression *expression = parse_operators(parser, 0);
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

const Expression *xpath_parse(Scanner *scanner, Names *names) {
    scanner->hints = HINTS;
    if (scanner_peek(scanner, 0) == '$' &&
        (scanner_peek(scanner, 1) == '.' || scanner_peek(scanner, 1) == '['))
        scanner_fail(scanner, 0, "this looks like JSONPath; set the language to jsonpath");
    const Expression *expression = parse_expression(&(Parser){scanner, names, scanner->arena});
    later_xpath_refuse_syntax(scanner);
    scanner_end(scanner, "an operator or the end");
    return expression;
}
