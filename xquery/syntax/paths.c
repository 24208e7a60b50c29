/* Parses paths and their steps.
 *
 * A step has no predicates of its own: `a/b[c]` is the path from `a` to a filter of `./b`. */
#include "base/xml_characters.h"
#include "xquery/syntax/grammar.h"

SequenceType *parse_name_test(Parser *parser, uint32_t kinds) {
    Scanner *scanner = &parser->scanner;
    SequenceType *test = parse_new_node_test(parser, kinds);
    test->is_name_test = true;
    test->name.prefix = TEXT("");
    if (scanner_take_adjacent(scanner, "*")) {
        test->tests_local =
            scanner_peek(scanner, 0) == ':' && xml_name_length(text_from(scanner_rest(scanner), 1));
        scanner->at += test->tests_local;
        test->name.local = test->tests_local ? token_adjacent_ncname(parser) : TEXT("");
        return test;
    }
    test->tests_uri = true;
    if (token_adjacent_uri(parser, &test->name.uri)) {
        if (scanner_take_adjacent(scanner, "*"))
            return test;
        test->name.local = token_adjacent_ncname(parser);
    } else {
        test->name = token_adjacent_qname(parser);
    }
    if (!test->name.local.length)
        scanner_fail_expecting(scanner, "an expression, such as a name");
    test->tests_local =
        test->name.prefix.length || test->name.uri.bytes || !scanner_take_adjacent(scanner, ":*");
    if (!test->tests_local)
        test->name = (QName){.prefix = test->name.local, .local = TEXT("")};
    return test;
}

static Term *new_step(Parser *parser, Term *from, Axis axis, SequenceType *test) {
    Term *step = term_of(parser->arena, TERM_STEP, test->at, from, NULL);
    step->detail = (int)axis;
    step->type = test;
    return step;
}

static Term *new_focus(Parser *parser) {
    return term_new(parser->arena, TERM_VARIABLE, token_start(parser));
}

/* Returns false if the step names no axis. */
static bool parse_axis(Parser *parser, Axis *axis) {
    *axis = token_take(parser, "@") ? AXIS_ATTRIBUTE : AXIS_CHILD;
    if (*axis == AXIS_ATTRIBUTE)
        return true;
    size_t start = parser->scanner.at;
    Text name = token_adjacent_ncname(parser);
    if (!name.length || !token_take(parser, "::")) {
        parser->scanner.at = start;
        return false;
    }
    while (axis_names[*axis] && (*axis == AXIS_REFERENCE || !text_is(name, axis_names[*axis])))
        ++*axis;
    if (!axis_names[*axis] || *axis == AXIS_NAMESPACE)
        scanner_fail(&parser->scanner, start, "XQuery has no axis %.*s%s", TEXT_BRIEF(name),
                     axis_names[*axis] ? "; use in-scope-prefixes()" : "");
    return true;
}

static Term *parse_axis_step(Parser *parser) {
    Term *focus = new_focus(parser);
    if (token_take(parser, ".."))
        return new_step(parser, focus, AXIS_PARENT, parse_new_node_test(parser, ALL_KINDS));
    Axis axis;
    bool is_named = parse_axis(parser, &axis);
    SequenceType *test = parse_kind_test(parser);
    if (!test)
        test = parse_name_test(parser,
                               KIND_BIT(axis == AXIS_ATTRIBUTE ? NODE_ATTRIBUTE : NODE_ELEMENT));
    if (!is_named && test->kinds == KIND_BIT(NODE_NAMESPACE))
        PARSER_FAIL(parser, focus->at, "XQST0134",
                    "XQuery has no namespace axis; use in-scope-prefixes()");
    if (!is_named && test->kinds == KIND_BIT(NODE_ATTRIBUTE))
        axis = AXIS_ATTRIBUTE;
    return new_step(parser, focus, axis, test);
}

static Term *parse_predicate(Parser *parser, Term *items, Counting counting) {
    size_t at = parser->scanner.at++;
    Term *filter = term_of(parser->arena, TERM_FILTER, at, items, parse_expression(parser));
    filter->detail = (int)counting;
    token_require(parser, "]");
    return filter;
}

static Term *parse_postfixes(Parser *parser, Term *term) {
    for (;;) {
        char next = token_peek(parser);
        if (next == '[')
            term = parse_predicate(parser, term, COUNT_FORWARDS);
        else if (next == '(')
            term = parse_arguments(
                parser, term_of(parser->arena, TERM_DYNAMIC_CALL, parser->scanner.at, term, NULL));
        else if (token_take(parser, "?"))
            term = parse_lookup(parser, term);
        else
            return term;
    }
}

/* `from` is what comes before the slash, or NULL for a path's first step. */
static Term *parse_step(Parser *parser, Term *from) {
    size_t at = token_start(parser);
    Term *term = parse_primary(parser);
    if (term) {
        term = parse_postfixes(parser, term);
    } else {
        term = parse_axis_step(parser);
        if (from && token_peek(parser) != '[') {
            term->operands.items[0] = from;
            return term;
        }
        Counting counting = axis_is_reverse((Axis)term->detail) ? COUNT_BACKWARDS : COUNT_FORWARDS;
        while (token_peek(parser) == '[')
            term = parse_predicate(parser, term, counting);
    }
    return from ? term_of(parser->arena, TERM_PATH, at, from, term) : term;
}

/* Whether a lone `/` is followed by something that could be a step. */
static bool step_follows(Parser *parser) {
    char next = token_peek(parser);
    char after = scanner_peek(&parser->scanner, 1);
    if (next == '<')
        return after != '=' && after != '<';
    return (next && strchr("*@.$(\"'[?%`", next)) || text_is_digit(next) ||
           xml_name_length(scanner_rest(&parser->scanner));
}

Term *parse_path(Parser *parser) {
    Term *path = token_peek(parser) == '/' ? term_of(parser->arena, TERM_ROOT, parser->scanner.at,
                                                     new_focus(parser), NULL)
                                           : parse_step(parser, NULL);
    for (bool is_first = path->kind == TERM_ROOT && path->at == parser->scanner.at;;
         is_first = false) {
        if (token_take(parser, "//"))
            path = new_step(parser, path, AXIS_DESCENDANT_OR_SELF,
                            parse_new_node_test(parser, ALL_KINDS));
        else if (!token_take(parser, "/") || (is_first && !step_follows(parser)))
            return path;
        path = parse_step(parser, path);
    }
}
