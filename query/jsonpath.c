#include "query/jsonpath.h"

#include "query/json_functions.h"
#include "query/jsonpath_tokens.h"

#define ANY_JSON_TYPE (~1U)

typedef struct {
    Scanner *scanner;
    Names *names;
    Arena *arena;
} Parser;

/* A query before it is known what it is wanted for. */
typedef struct {
    bool absolute;
    bool guarded; /* its start may be a node of an XML document */
    bool singular;
    VECTOR(Segment) segments;
} Query;

/* An operand in a filter, with its type in the RFC's sense. */
typedef struct {
    enum { TERM_VALUE, TERM_LOGICAL, TERM_QUERY } sort;
    const Expression *expression; /* but for a query */
    Query query;
    size_t at;
} Term;

static const Expression *parse_or(Parser *parser);

static const Expression *type_test(Arena *arena, unsigned types, bool of_parent) {
    Expression *test = expression_new(arena, EXPRESSION_JSON_TYPE, TYPE_BOOLEAN);
    test->json_types = types;
    test->of_parent = of_parent;
    return test;
}

static Step any_child(void) {
    return (Step){.axis = AXIS_CHILD, .test = label_test_kinds(KIND_BIT(NODE_ELEMENT))};
}

static Step child_named(const Parser *parser, Text name) {
    return (Step){
        .axis = AXIS_CHILD,
        .test = label_test_named(&parser->names->graph->labels, NODE_ELEMENT, &TEXT(""), &name)};
}

/* An array's items are named `item` too. */
static Step member(Parser *parser, Text key) {
    Step step = {.axis = AXIS_CHILD, .test = names_key(parser->names, parser->arena, key)};
    if (text_is(key, "item"))
        step_add_predicate(parser->arena, &step, type_test(parser->arena, 1U << JSON_OBJECT, true));
    return step;
}

static Step parse_items(Parser *parser, bool *singular) {
    Scanner *scanner = parser->scanner;
    size_t start = scanner->at;
    Expression *slice = expression_new(parser->arena, EXPRESSION_SLICE, TYPE_BOOLEAN);
    Slice *bounds = &slice->slice;
    bool has_start = jsonpath_take_integer(scanner, &bounds->start);
    *singular = !scanner_take(scanner, ":");
    bounds->step = 1;
    if (*singular) {
        if (!has_start)
            scanner_fail_expecting(scanner, "a quoted name, *, an index, a slice or ?");
        bounds->end = bounds->start == -1 ? INT64_MAX : bounds->start + 1;
    } else {
        scanner_skip_space(scanner);
        bool has_end = jsonpath_take_integer(scanner, &bounds->end);
        if (scanner_take(scanner, ":")) {
            scanner_skip_space(scanner);
            jsonpath_take_integer(scanner, &bounds->step);
        }
        if (!has_start)
            bounds->start = bounds->step < 0 ? -1 : 0;
        if (!has_end)
            bounds->end = bounds->step < 0 ? -INT64_MAX : INT64_MAX;
    }
    scanner_mask(scanner, start, *singular ? "?" : "?:?");
    Step step = child_named(parser, TEXT("item"));
    step_add_predicate(parser->arena, &step, type_test(parser->arena, 1U << JSON_ARRAY, true));
    step_add_predicate(parser->arena, &step,
                       *singular && bounds->start >= 0
                           ? expression_literal(parser->arena, NUMBER_VALUE((double)bounds->end))
                           : slice);
    return step;
}

static Step parse_selector(Parser *parser, bool *singular) {
    Text key;
    scanner_skip_space(parser->scanner);
    *singular = jsonpath_take_string(parser->scanner, &key);
    if (*singular)
        return member(parser, key);
    Step step = any_child();
    if (scanner_take(parser->scanner, "?"))
        step_add_predicate(parser->arena, &step, parse_or(parser));
    else if (!scanner_take(parser->scanner, "*"))
        step = parse_items(parser, singular);
    return step;
}

static bool parse_segment(Parser *parser, Query *query) {
    Scanner *scanner = parser->scanner;
    size_t start = scanner->at;
    Segment segment = {.descends = scanner_take(scanner, "..")};
    bool dotted = !segment.descends && scanner_take(scanner, ".");
    bool singular = false;
    Text name;
    if (!dotted && scanner_take_adjacent(scanner, "[")) {
        do {
            Step selector = parse_selector(parser, &singular);
            VECTOR_PUSH(parser->arena, &segment.selectors, selector);
        } while (scanner_take(scanner, ","));
        scanner_require(scanner, "]", "a comma or ]");
    } else if (dotted || segment.descends) {
        singular = jsonpath_take_name(scanner, &name);
        if (!singular && !scanner_take_adjacent(scanner, "*"))
            scanner_fail_expecting(scanner, "a name or *; write other keys as ['key']");
        Step selector = singular ? member(parser, name) : any_child();
        VECTOR_PUSH(parser->arena, &segment.selectors, selector);
    } else {
        scanner->at = start;
        return false;
    }
    query->singular =
        query->singular && singular && !segment.descends && segment.selectors.count == 1;
    VECTOR_PUSH(parser->arena, &query->segments, segment);
    return true;
}

static Query parse_segments(Parser *parser, bool absolute) {
    Query query = {.absolute = absolute, .singular = true};
    while (parse_segment(parser, &query))
        continue;
    return query;
}

/* As much as can be is a path; that includes more if neither order nor repeats matter. */
static Expression *compile(const Parser *parser, const Query *query, bool as_list) {
    Arena *arena = parser->arena;
    Expression *path = expression_path(arena, query->absolute);
    Step start = query->absolute ? child_named(parser, TEXT("json"))
                                 : (Step){.axis = AXIS_SELF, .test = label_test_kinds(ALL_KINDS)};
    if (query->guarded)
        step_add_predicate(arena, &start, type_test(arena, ANY_JSON_TYPE, false));
    expression_add_step(arena, path, start);
    const Segment *segment = query->segments.items;
    size_t left = query->segments.count;
    for (; left && segment->selectors.count == 1; segment++, left--) {
        Step step = segment_step(segment, 0);
        if (as_list && (segment->descends || step_runs_backwards(&step)))
            break;
        expression_add_step(arena, path, step);
    }
    if (!left)
        return path;
    Expression *list = expression_of(arena, EXPRESSION_SEGMENTS, TYPE_NODES, path, NULL);
    for (; left; segment++, left--) {
        VECTOR_PUSH(arena, &list->segments, *segment);
        for (const Step *step = segment->selectors.items;
             step < segment->selectors.items + segment->selectors.count; step++)
            for (size_t i = 0; i < step->predicates.count; i++)
                expression_rise_above(arena, list, step->predicates.items[i]);
    }
    return list;
}

static const Expression *as_value(const Parser *parser, const Term *term) {
    if (term->sort == TERM_VALUE)
        return term->expression;
    if (term->sort == TERM_LOGICAL || !term->query.singular)
        scanner_fail(parser->scanner, term->at,
                     "expected one value: a literal, a query with single names and indexes only, "
                     "length(), count() or value()");
    return compile(parser, &term->query, false);
}

static const Expression *as_test(const Parser *parser, const Term *term) {
    if (term->sort == TERM_VALUE)
        scanner_fail(parser->scanner, term->at, "a value is no test; compare it with another");
    return term->sort == TERM_QUERY ? compile(parser, &term->query, false) : term->expression;
}

static Term parse_term(Parser *parser);

static Term parse_call(Parser *parser, Text name, size_t at) {
    Scanner *scanner = parser->scanner;
    const Function *function = json_function_named(name);
    if (!function)
        scanner_fail(
            scanner, at,
            "there is no function %.*s(); there are length, count, match, search and value",
            TEXT_BRIEF(name));
    Expressions arguments = {0};
    scanner_enter(scanner);
    for (size_t i = 0; i < function->least; i++) {
        if (i)
            scanner_require(scanner, ",", "a comma and another argument");
        Term term = parse_term(parser);
        bool wants_nodes = function_parameter(function, i) == PARAMETER_NODES;
        if (wants_nodes && term.sort != TERM_QUERY)
            scanner_fail(scanner, term.at, "%s() needs a query", function->name);
        const Expression *argument =
            wants_nodes ? compile(parser, &term.query, true) : as_value(parser, &term);
        VECTOR_PUSH(parser->arena, &arguments, argument);
    }
    scanner_leave(scanner);
    scanner_require(scanner, ")", ")");
    return (Term){function->result == TYPE_BOOLEAN ? TERM_LOGICAL : TERM_VALUE,
                  function_call(parser->arena, function, &arguments), .at = at};
}

static Term parse_term(Parser *parser) {
    Scanner *scanner = parser->scanner;
    scanner_skip_space(scanner);
    size_t at = scanner->at;
    if (scanner_take(scanner, "@") || scanner_take(scanner, "$"))
        return (Term){TERM_QUERY, .query = parse_segments(parser, scanner->text.bytes[at] == '$'),
                      .at = at};
    Value value = {.type = TYPE_NULL};
    Text word = TEXT("");
    if (jsonpath_take_string(scanner, &value.text)) {
        value.type = TYPE_STRING;
        scanner_mask(scanner, at, "'?'");
    } else if (jsonpath_take_number(scanner, &value.number)) {
        value.type = TYPE_NUMBER;
        scanner_mask(scanner, at, "?");
    } else if (jsonpath_take_name(scanner, &word) && scanner_take_adjacent(scanner, "(")) {
        return parse_call(parser, word, at);
    } else if (text_is(word, "true") || text_is(word, "false")) {
        value = BOOLEAN_VALUE(text_is(word, "true"));
    } else if (!text_is(word, "null")) {
        scanner->at = at;
        scanner_fail_expecting(scanner, "@, $, a literal or a function");
    }
    return (Term){TERM_VALUE, expression_literal(parser->arena, value), .at = at};
}

/* NULL where XPath's comparison would mean something else. */
static const Expression *compare_with_literal(const Parser *parser, const Term *side,
                                              Comparison comparison, const Term *other) {
    Arena *arena = parser->arena;
    if (side->sort != TERM_QUERY || other->sort != TERM_VALUE ||
        other->expression->kind != EXPRESSION_LITERAL)
        return NULL;
    Value literal = other->expression->literal;
    if (literal.type != TYPE_NUMBER && comparison != COMPARE_EQUAL)
        return NULL;
    JsonType type = literal.type == TYPE_NUMBER   ? JSON_NUMBER
                    : literal.type == TYPE_STRING ? JSON_STRING
                                                  : JSON_NULL;
    if (literal.type == TYPE_BOOLEAN)
        type = literal.boolean ? JSON_TRUE : JSON_FALSE;
    Expression *path = compile(parser, &side->query, false);
    Step typed = {.axis = AXIS_SELF, .test = label_test_kinds(ALL_KINDS)};
    step_add_predicate(arena, &typed, type_test(arena, 1U << type, false));
    expression_add_step(arena, path, typed);
    if (literal.type == TYPE_NULL)
        return path;
    const Expression *wanted =
        literal.type != TYPE_BOOLEAN
            ? other->expression
            : expression_literal(arena,
                                 STRING_VALUE(literal.boolean ? TEXT("true") : TEXT("false")));
    Expression *compared = expression_of(arena, EXPRESSION_COMPARE, TYPE_BOOLEAN, path, wanted);
    compared->comparison = comparison;
    return compared;
}

static const Expression *negate(const Parser *parser, const Expression *test) {
    return expression_of(parser->arena, EXPRESSION_NOT, TYPE_BOOLEAN, test, NULL);
}

static const Expression *compare(const Parser *parser, const Term *left, Comparison comparison,
                                 const Term *right) {
    if (comparison == COMPARE_UNEQUAL)
        return negate(parser, compare(parser, left, COMPARE_EQUAL, right));
    const Expression *sides[] = {as_value(parser, left), as_value(parser, right),
                                 expression_literal(parser->arena, NUMBER_VALUE(comparison))};
    const Expression *compared = compare_with_literal(parser, left, comparison, right);
    if (!compared)
        compared = compare_with_literal(parser, right, comparison_mirror(comparison), left);
    return compared ? compared
                    : function_call(parser->arena, &json_comparison,
                                    &(Expressions){sides, COUNT_OF(sides), COUNT_OF(sides)});
}

static const Expression *parse_test(Parser *parser) {
    static const struct {
        const char *spelling;
        Comparison comparison;
    } OPERATORS[] = {{"==", COMPARE_EQUAL}, {"!=", COMPARE_UNEQUAL},  {"<=", COMPARE_AT_MOST},
                     {"<", COMPARE_LESS},   {">=", COMPARE_AT_LEAST}, {">", COMPARE_GREATER}};
    bool negated = scanner_take(parser->scanner, "!");
    if (scanner_take(parser->scanner, "(")) {
        const Expression *inner = parse_or(parser);
        scanner_require(parser->scanner, ")", "&&, || or )");
        return negated ? negate(parser, inner) : inner;
    }
    Term left = parse_term(parser);
    if (negated)
        return negate(parser, as_test(parser, &left));
    for (size_t i = 0; i < COUNT_OF(OPERATORS); i++) {
        if (!scanner_take(parser->scanner, OPERATORS[i].spelling))
            continue;
        Term right = parse_term(parser);
        return compare(parser, &left, OPERATORS[i].comparison, &right);
    }
    if (scanner_peek(parser->scanner, 0) == '=')
        scanner_fail_expecting(parser->scanner, "== to compare, or match() for a pattern");
    return as_test(parser, &left);
}

static const Expression *parse_list(Parser *parser, const char *separator, ExpressionKind kind,
                                    const Expression *(*parse_operand)(Parser *)) {
    const Expression *first = parse_operand(parser);
    Expression *list = NULL;
    while (scanner_take(parser->scanner, separator)) {
        if (!list)
            list = expression_of(parser->arena, kind, TYPE_BOOLEAN, first, NULL);
        expression_add(parser->arena, list, parse_operand(parser));
    }
    return list ? list : first;
}

static const Expression *parse_and(Parser *parser) {
    return parse_list(parser, "&&", EXPRESSION_AND, parse_test);
}

static const Expression *parse_or(Parser *parser) {
    scanner_enter(parser->scanner);
    const Expression *test = parse_list(parser, "||", EXPRESSION_OR, parse_and);
    scanner_leave(parser->scanner);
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

const Expression *jsonpath_parse(Scanner *scanner, Names *names, bool from_context) {
    scanner->hints = HINTS;
    Parser parser = {scanner, names, scanner->arena};
    if (!scanner_take_adjacent(scanner, "$"))
        scanner_fail_expecting(scanner, "$");
    Query query = parse_segments(&parser, !from_context);
    scanner_end(scanner, "., .., [ or the end");
    query.guarded = from_context || names->graph->xml_documents > 0;
    return compile(&parser, &query, true);
}
