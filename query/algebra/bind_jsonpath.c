#include "query/algebra/bind.h"

#include "base/number.h"
#include "query/algebra/rewrite.h"
#include <math.h>

/* A bit for each JsonType but JSON_NONE, which the nodes of XML have. */
#define ANY_JSON_TYPE (~1U)

static const Expression *bind_test(const Scanner *source, Names *names, const JsonPath *tree);

static void add_type_test(Arena *arena, Step *step, unsigned types, bool of_parent) {
    Expression *test = expression_new(arena, EXPRESSION_JSON_TYPE, TYPE_BOOLEAN);
    test->json_types = types;
    test->of_parent = of_parent;
    step_add_predicate(arena, step, test);
}

static Step child_named(const Names *names, Text name) {
    return (Step){.axis = AXIS_CHILD,
                  .test = label_test_named(&names->graph->labels, NODE_ELEMENT, &TEXT(""), &name)};
}

static Step self_step(void) {
    return (Step){.axis = AXIS_SELF, .test = label_test_kinds(ALL_KINDS)};
}

static Step bind_items(Arena *arena, const Names *names, const JsonSelector *selector) {
    Step step = child_named(names, TEXT("item"));
    add_type_test(arena, &step, 1U << JSON_ARRAY, true);
    if (selector->kind == SELECTOR_INDEX && selector->slice.start >= 0) {
        double position = (double)selector->slice.start + 1;
        step_add_predicate(arena, &step, expression_literal(arena, NUMBER_VALUE(position)));
    } else {
        Expression *slice = expression_new(arena, EXPRESSION_SLICE, TYPE_BOOLEAN);
        slice->slice = selector->slice;
        step_add_predicate(arena, &step, slice);
    }
    return step;
}

static Step bind_selector(const Scanner *source, Names *names, const JsonSelector *selector) {
    Arena *arena = source->arena;
    if (selector->kind == SELECTOR_INDEX || selector->kind == SELECTOR_SLICE)
        return bind_items(arena, names, selector);
    Step step = {.axis = AXIS_CHILD, .test = label_test_kinds(KIND_BIT(NODE_ELEMENT))};
    if (selector->kind == SELECTOR_FILTER)
        step_add_predicate(arena, &step, bind_test(source, names, selector->filter));
    if (selector->kind != SELECTOR_NAME)
        return step;
    step.test = names_key(names, arena, selector->name);
    if (text_is(selector->name, "item")) /* the name that an array's items have too */
        add_type_test(arena, &step, 1U << JSON_OBJECT, true);
    return step;
}

static Segment bind_segment(const Scanner *source, Names *names, const JsonSegment *tree) {
    Segment segment = {.descends = tree->descends};
    for (size_t i = 0; i < tree->selectors.count; i++) {
        Step selector = bind_selector(source, names, &tree->selectors.items[i]);
        VECTOR_PUSH(source->arena, &segment.selectors, selector);
    }
    return segment;
}

static void add_segment(Arena *arena, Expression *list, Segment segment) {
    VECTOR_PUSH(arena, &list->segments, segment);
    for (size_t i = 0; i < segment.selectors.count; i++) {
        const Expressions *predicates = &segment.selectors.items[i].predicates;
        for (size_t j = 0; j < predicates->count; j++)
            expression_raise_height(arena, list, predicates->items[j]);
    }
}

typedef enum {
    QUERY_AS_LIST = 1,      /* the order and the repeats of its nodes matter */
    QUERY_MAY_MEET_XML = 2, /* it may start at a node of an XML document, which it must pass over */
    QUERY_FROM_CONTEXT = 4,
} QueryOption;

/* The leading segments become the steps of a path, which indexes can serve. A path gives a set in
 * document order, so the first segment that would give another list ends it. */
static Expression *bind_query(const Scanner *source, Names *names, const JsonPath *query,
                              unsigned options) {
    Arena *arena = source->arena;
    bool absolute = query->absolute && !(options & QUERY_FROM_CONTEXT);
    Expression *path = expression_path(arena, absolute);
    Step start = absolute ? child_named(names, TEXT("json")) : self_step();
    if (options & QUERY_MAY_MEET_XML)
        add_type_test(arena, &start, ANY_JSON_TYPE, false);
    rewrite_append_step(arena, path, start);
    Expression *list = NULL;
    for (size_t i = 0; i < query->segments.count; i++) {
        Segment segment = bind_segment(source, names, &query->segments.items[i]);
        Step step = segment_step(&segment, 0);
        bool reorders = segment.descends || step_runs_backwards(&step);
        if (!list && (segment.selectors.count > 1 || (reorders && options & QUERY_AS_LIST)))
            list = expression_of(arena, EXPRESSION_SEGMENTS, TYPE_NODES, path, NULL);
        if (list)
            add_segment(arena, list, segment);
        else
            rewrite_append_step(arena, path, step);
    }
    return list ? list : path;
}

/* Whether it selects at most one node: what the RFC calls a singular query. */
static bool is_singular(const JsonPath *query) {
    for (size_t i = 0; i < query->segments.count; i++) {
        const JsonSegment *segment = &query->segments.items[i];
        const JsonSelector *selector = segment->selectors.items;
        if (segment->descends || segment->selectors.count > 1 ||
            (selector->kind != SELECTOR_NAME && selector->kind != SELECTOR_INDEX))
            return false;
    }
    return true;
}

static bool is_literal(const JsonPath *term) {
    return term->kind != JSONPATH_QUERY && term->kind < JSONPATH_CALL;
}

static const Expression *bind_value(const Scanner *source, Names *names, const JsonPath *term);

static const Expression *bind_call(const Scanner *source, Names *names, const JsonPath *call) {
    const Function *function = function_named(names->functions->jsonpath, call->text);
    if (!function)
        scanner_fail(
            source, call->at,
            "there is no function %.*s(); there are length, count, match, search and value",
            TEXT_BRIEF(call->text));
    if (call->operands.count != function->least)
        scanner_fail(source, call->at, "%s() takes %zu argument%s, not %zu", function->name,
                     function->least, function->least == 1 ? "" : "s", call->operands.count);
    Expressions arguments = {0};
    for (size_t i = 0; i < call->operands.count; i++) {
        const JsonPath *term = call->operands.items[i];
        bool wants_nodes = function_parameter(function, i) == PARAMETER_NODES;
        if (wants_nodes && term->kind != JSONPATH_QUERY)
            scanner_fail(source, term->at, "%s() needs a query", function->name);
        const Expression *argument = wants_nodes ? bind_query(source, names, term, QUERY_AS_LIST)
                                                 : bind_value(source, names, term);
        VECTOR_PUSH(source->arena, &arguments, argument);
    }
    return function_call(source->arena, function, &arguments);
}

static Value literal_value(const JsonPath *literal) {
    if (literal->kind == JSONPATH_STRING)
        return STRING_VALUE(literal->text);
    if (literal->kind == JSONPATH_NUMBER)
        return (Value){TYPE_NUMBER, .number = literal->number,
                       .excess = number_excess(literal->text, literal->number)};
    return literal->kind == JSONPATH_NULL ? (Value){.type = TYPE_NULL}
                                          : BOOLEAN_VALUE(literal->kind == JSONPATH_TRUE);
}

static _Noreturn void fail_as_no_value(const Scanner *source, const JsonPath *term) {
    scanner_fail(source, term->at,
                 "expected one value: a literal, a query with single names and indexes only, "
                 "length(), count() or value()");
}

static const Expression *bind_value(const Scanner *source, Names *names, const JsonPath *term) {
    if (is_literal(term))
        return expression_literal(source->arena, literal_value(term));
    if (term->kind == JSONPATH_QUERY && is_singular(term))
        return bind_query(source, names, term, 0);
    const Expression *call = term->kind == JSONPATH_CALL ? bind_call(source, names, term) : NULL;
    if (!call || call->type == TYPE_BOOLEAN)
        fail_as_no_value(source, term);
    return call;
}

static bool is_long_number(const JsonPath *term) {
    return term->kind == JSONPATH_NUMBER && fabs(term->number) >= NUMBER_FIRST_INEXACT;
}

/* `@.a == 5` as the XPath `a[is a number] = 5`. NULL where that would mean something else. */
static const Expression *compare_with_literal(const Scanner *source, Names *names,
                                              const JsonPath *query, Comparison comparison,
                                              const JsonPath *literal) {
    static const JsonType TYPES[] = {[JSONPATH_STRING] = JSON_STRING,
                                     [JSONPATH_NUMBER] = JSON_NUMBER,
                                     [JSONPATH_TRUE] = JSON_TRUE,
                                     [JSONPATH_FALSE] = JSON_FALSE,
                                     [JSONPATH_NULL] = JSON_NULL};
    if (query->kind != JSONPATH_QUERY || !is_singular(query) || !is_literal(literal) ||
        (literal->kind != JSONPATH_NUMBER && comparison != COMPARE_EQUAL))
        return NULL;
    Arena *arena = source->arena;
    Expression *path = bind_query(source, names, query, 0);
    Step typed = self_step();
    add_type_test(arena, &typed, 1U << TYPES[literal->kind], false);
    rewrite_append_step(arena, path, typed);
    if (literal->kind == JSONPATH_NULL)
        return path;
    Value wanted = literal->kind == JSONPATH_NUMBER ? NUMBER_VALUE(literal->number)
                                                    : STRING_VALUE(literal->text);
    Expression *compared = expression_of(arena, EXPRESSION_COMPARE, TYPE_BOOLEAN, path,
                                         expression_literal(arena, wanted));
    compared->comparison = comparison;
    if (is_long_number(literal) && comparison != COMPARE_EQUAL)
        compared->comparison =
            comparison_holds(comparison, 0, 1) ? COMPARE_AT_MOST : COMPARE_AT_LEAST;
    return compared;
}

static const Expression *bind_comparison(const Scanner *source, Names *names, const JsonPath *left,
                                         Comparison comparison, const JsonPath *right) {
    Arena *arena = source->arena;
    if (comparison == COMPARE_UNEQUAL)
        return expression_of(arena, EXPRESSION_NOT, TYPE_BOOLEAN,
                             bind_comparison(source, names, left, COMPARE_EQUAL, right), NULL);
    const Expression *compared = compare_with_literal(source, names, left, comparison, right);
    if (!compared)
        compared = compare_with_literal(source, names, right, comparison_mirror(comparison), left);
    /* Indexes have doubles, so for a long number they give its neighbours too. */
    if (compared && !is_long_number(left) && !is_long_number(right))
        return compared;
    Expressions sides = {0};
    const Expression *first = bind_value(source, names, left);
    const Expression *second = bind_value(source, names, right);
    VECTOR_PUSH(arena, &sides, first);
    VECTOR_PUSH(arena, &sides, second);
    VECTOR_PUSH(arena, &sides, expression_literal(arena, NUMBER_VALUE(comparison)));
    const Expression *exact = function_call(arena, names->functions->json_comparison, &sides);
    return compared ? expression_of(arena, EXPRESSION_AND, TYPE_BOOLEAN, compared, exact) : exact;
}

static const Expression *bind_test(const Scanner *source, Names *names, const JsonPath *tree) {
    if (tree->kind == JSONPATH_QUERY)
        return bind_query(source, names, tree, 0);
    if (tree->kind == JSONPATH_COMPARE)
        return bind_comparison(source, names, tree->operands.items[0], tree->comparison,
                               tree->operands.items[1]);
    if (is_literal(tree) || tree->kind == JSONPATH_CALL) {
        const Expression *call = is_literal(tree) ? NULL : bind_call(source, names, tree);
        if (!call || call->type != TYPE_BOOLEAN)
            scanner_fail(source, tree->at, "a value is no test; compare it with another");
        return call;
    }
    ExpressionKind kind = tree->kind == JSONPATH_NOT   ? EXPRESSION_NOT
                          : tree->kind == JSONPATH_AND ? EXPRESSION_AND
                                                       : EXPRESSION_OR;
    Expression *test = expression_new(source->arena, kind, TYPE_BOOLEAN);
    for (size_t i = 0; i < tree->operands.count; i++)
        expression_add(source->arena, test, bind_test(source, names, tree->operands.items[i]));
    return test;
}

const Expression *bind_jsonpath(const Scanner *source, Names *names, const JsonPath *tree,
                                bool from_context) {
    bool may_meet_xml = from_context || names->graph->xml_documents > 0;
    return bind_query(source, names, tree,
                      QUERY_AS_LIST | (may_meet_xml ? QUERY_MAY_MEET_XML : 0U) |
                          (from_context ? QUERY_FROM_CONTEXT : 0U));
}
