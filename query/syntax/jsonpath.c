#include "query/syntax/jsonpath.h"

#include "query/syntax/jsonpath_tokens.h"

static const JsonPath *parse_or(Scanner *scanner);
static const JsonPath *parse_term(Scanner *scanner);

/* `operand`, unless NULL, becomes its first. */
static JsonPath *new_node(const Scanner *scanner, JsonPathKind kind, size_t at,
                          const JsonPath *operand) {
    JsonPath *node = ARENA_NEW(scanner->arena, JsonPath);
    node->kind = kind;
    node->at = at;
    if (operand)
        VECTOR_PUSH(scanner->arena, &node->operands, operand);
    return node;
}

static JsonSelector parse_index_or_slice(Scanner *scanner) {
    size_t start = scanner->at;
    Slice slice = {.step = 1};
    bool has_start = jsonpath_take_integer(scanner, &slice.start);
    if (!scanner_take(scanner, ":")) {
        if (!has_start)
            scanner_fail_expecting(scanner, "a quoted name, *, an index, a slice or ?");
        slice.end = slice.start == -1 ? INT64_MAX : slice.start + 1;
        scanner_mask(scanner, start, "?");
        return (JsonSelector){.kind = SELECTOR_INDEX, .slice = slice};
    }
    scanner_skip_space(scanner);
    bool has_end = jsonpath_take_integer(scanner, &slice.end);
    if (scanner_take(scanner, ":")) {
        scanner_skip_space(scanner);
        jsonpath_take_integer(scanner, &slice.step);
    }
    if (!has_start)
        slice.start = slice.step < 0 ? -1 : 0;
    if (!has_end)
        slice.end = slice.step < 0 ? -INT64_MAX : INT64_MAX;
    scanner_mask(scanner, start, "?:?");
    return (JsonSelector){.kind = SELECTOR_SLICE, .slice = slice};
}

static JsonSelector parse_selector(Scanner *scanner) {
    Text name;
    scanner_skip_space(scanner);
    if (jsonpath_take_string(scanner, &name))
        return (JsonSelector){.kind = SELECTOR_NAME, .name = name};
    if (scanner_take(scanner, "?"))
        return (JsonSelector){.kind = SELECTOR_FILTER, .filter = parse_or(scanner)};
    if (scanner_take(scanner, "*"))
        return (JsonSelector){.kind = SELECTOR_WILDCARD};
    return parse_index_or_slice(scanner);
}

/* What follows a dot. */
static JsonSelector parse_shorthand(Scanner *scanner) {
    Text name;
    if (jsonpath_take_name(scanner, &name))
        return (JsonSelector){.kind = SELECTOR_NAME, .name = name};
    if (!scanner_take_adjacent(scanner, "*"))
        scanner_fail_expecting(scanner, "a name or *; write other keys as ['key']");
    return (JsonSelector){.kind = SELECTOR_WILDCARD};
}

/* False if no segment comes next. */
static bool parse_segment(Scanner *scanner, JsonPath *query) {
    size_t start = scanner->at;
    JsonSegment segment = {.descends = scanner_take(scanner, "..")};
    bool dotted = !segment.descends && scanner_take(scanner, ".");
    bool bracketed = !dotted && scanner_take_adjacent(scanner, "[");
    if (!bracketed && !dotted && !segment.descends) {
        scanner->at = start;
        return false;
    }
    do {
        JsonSelector selector = bracketed ? parse_selector(scanner) : parse_shorthand(scanner);
        VECTOR_PUSH(scanner->arena, &segment.selectors, selector);
    } while (bracketed && scanner_take(scanner, ","));
    if (bracketed)
        scanner_require(scanner, "]", "a comma or ]");
    VECTOR_PUSH(scanner->arena, &query->segments, segment);
    return true;
}

/* The $ or @ at `at` has been taken. */
static const JsonPath *parse_query(Scanner *scanner, size_t at) {
    JsonPath *query = new_node(scanner, JSONPATH_QUERY, at, NULL);
    query->absolute = scanner->text.bytes[at] == '$';
    while (parse_segment(scanner, query))
        continue;
    return query;
}

static void parse_arguments(Scanner *scanner, JsonPath *call) {
    scanner_enter(scanner);
    while (!scanner_take(scanner, ")")) {
        if (call->operands.count)
            scanner_require(scanner, ",", "a comma or )");
        const JsonPath *argument = parse_term(scanner);
        VECTOR_PUSH(scanner->arena, &call->operands, argument);
    }
    scanner_leave(scanner);
}

/* A query, a literal or a call. */
static const JsonPath *parse_term(Scanner *scanner) {
    scanner_skip_space(scanner);
    size_t at = scanner->at;
    if (scanner_take(scanner, "@") || scanner_take(scanner, "$"))
        return parse_query(scanner, at);
    JsonPath *term = new_node(scanner, JSONPATH_NULL, at, NULL);
    if (jsonpath_take_string(scanner, &term->text)) {
        term->kind = JSONPATH_STRING;
        scanner_mask(scanner, at, "'?'");
    } else if (jsonpath_take_number(scanner, &term->number)) {
        term->kind = JSONPATH_NUMBER;
        term->text = text_slice(scanner->text, at, scanner->at);
        scanner_mask(scanner, at, "?");
    } else if (jsonpath_take_name(scanner, &term->text) && scanner_take_adjacent(scanner, "(")) {
        term->kind = JSONPATH_CALL;
        parse_arguments(scanner, term);
    } else if (text_is(term->text, "true") || text_is(term->text, "false")) {
        term->kind = text_is(term->text, "true") ? JSONPATH_TRUE : JSONPATH_FALSE;
    } else if (!text_is(term->text, "null")) {
        scanner->at = at;
        scanner_fail_expecting(scanner, "@, $, a literal or a function");
    }
    return term;
}

static const JsonPath *parse_test(Scanner *scanner) {
    static const struct {
        const char *spelling;
        Comparison comparison;
    } OPERATORS[] = {{"==", COMPARE_EQUAL}, {"!=", COMPARE_UNEQUAL},  {"<=", COMPARE_AT_MOST},
                     {"<", COMPARE_LESS},   {">=", COMPARE_AT_LEAST}, {">", COMPARE_GREATER}};
    bool negated = scanner_take(scanner, "!");
    bool bracketed = scanner_take(scanner, "(");
    const JsonPath *left = bracketed ? parse_or(scanner) : parse_term(scanner);
    if (bracketed)
        scanner_require(scanner, ")", "&&, || or )");
    if (negated || bracketed)
        return negated ? new_node(scanner, JSONPATH_NOT, left->at, left) : left;
    for (size_t i = 0; i < COUNT_OF(OPERATORS); i++) {
        if (!scanner_take(scanner, OPERATORS[i].spelling))
            continue;
        JsonPath *comparison = new_node(scanner, JSONPATH_COMPARE, left->at, left);
        const JsonPath *right = parse_term(scanner);
        comparison->comparison = OPERATORS[i].comparison;
        VECTOR_PUSH(scanner->arena, &comparison->operands, right);
        return comparison;
    }
    if (scanner_peek(scanner, 0) == '=')
        scanner_fail_expecting(scanner, "== to compare, or match() for a pattern");
    return left;
}

static const JsonPath *parse_list(Scanner *scanner, const char *separator, JsonPathKind kind,
                                  const JsonPath *(*parse_operand)(Scanner *)) {
    const JsonPath *first = parse_operand(scanner);
    JsonPath *list = NULL;
    while (scanner_take(scanner, separator)) {
        if (!list)
            list = new_node(scanner, kind, first->at, first);
        const JsonPath *operand = parse_operand(scanner);
        VECTOR_PUSH(scanner->arena, &list->operands, operand);
    }
    return list ? list : first;
}

static const JsonPath *parse_and(Scanner *scanner) {
    return parse_list(scanner, "&&", JSONPATH_AND, parse_test);
}

static const JsonPath *parse_or(Scanner *scanner) {
    scanner_enter(scanner);
    const JsonPath *test = parse_list(scanner, "||", JSONPATH_OR, parse_and);
    scanner_leave(scanner);
    return test;
}

static const SyntaxHint HINTS[] = {
    {"and AND or OR", "write && or ||"},
    {"<>", "write !="},
    {"in nin", "compare with each value, joined by || or &&"},
    {"contains like", "use search(@.key, 'pattern')"},
    {"- :", "write a key with such characters as ['key']"},
    {"()", "a function goes inside a filter, as in [?length(@.key) > 1]"},
    {0},
};

const JsonPath *jsonpath_parse(Scanner *scanner) {
    scanner->hints = HINTS;
    if (!scanner_take_adjacent(scanner, "$"))
        scanner_fail_expecting(scanner, "$");
    const JsonPath *query = parse_query(scanner, 0);
    scanner_end(scanner, "., .., [ or the end");
    return query;
}
