#include "query/advice/advice.h"

#include "base/number.h"
#include "query/advice/names.h"
#include "query/advice/samples.h"
#include "query/execute/values.h"

#include <math.h>

/* Reading a value may unpack a block, so few are read. */
enum { MOST_VALUES_READ = 32 };

typedef struct {
    Executor *executor;
    const Graph *graph;
    NodeRange range;
    bool is_jsonpath;
    bool found_nothing;
    const Trail *context; /* of the predicate or column at hand */
    bool in_predicate;
} Review;

static const Trail *review_expression(const Review *review, const Expression *expression);

static Text name_of(const Review *review, const Trail *trail) {
    return label_test_display(review->executor->walk.arena, &review->graph->labels,
                              &trail->step->test);
}

static bool has_been(const Review *review, const Trail *trail, JsonType type) {
    return review->graph->labels.json_types.count && trail_label(trail) != NO_LABEL &&
           pair_set_contains(&review->graph->labels.json_types, pair_of(trail_label(trail), type));
}

/* The first sample of that type whose text `passes`, which may be NULL; NO_NODE if there is none.
 */
static NodeId find_typed(const Review *review, const Trail *trail, JsonType type,
                         bool (*passes)(Text text)) {
    if (!has_been(review, trail, type))
        return NO_NODE;
    NodeSet samples = samples_of(review->executor, trail, review->range);
    for (size_t i = 0, read = 0; i < samples.count && read < MOST_VALUES_READ; i++) {
        if (graph_json_type(review->graph, samples.ids[i]) != type)
            continue;
        if (!passes || passes(text_reader_value(review->executor->text, samples.ids[i])))
            return samples.ids[i];
        read++;
    }
    return NO_NODE;
}

static bool is_number(Text text) {
    return !isnan(number_parse(text));
}

static bool is_truth_value(Text text) {
    return text_is(text, "true") || text_is(text, "false");
}

static bool is_literal(const Expression *expression, ValueType type) {
    return expression->kind == EXPRESSION_LITERAL && expression->type == type;
}

/* Steps. */

static void review_member(const Review *review, const Trail *trail) {
    const Step *step = trail->step;
    if (step->axis != AXIS_CHILD || trail_label(trail) == NO_LABEL ||
        !has_been(review, trail->before, JSON_ARRAY))
        return;
    Text member = name_of(review, trail);
    if (step->test.kinds != KIND_BIT(NODE_ELEMENT) || text_is(member, "item") ||
        find_typed(review, trail->before, JSON_ARRAY, NULL) == NO_NODE)
        return;
    Text array = name_of(review, trail->before);
    if (!review->is_jsonpath) {
        executor_warn(review->executor,
                      "%.*s is an array, whose items are named item; write %.*s/item/%.*s",
                      TEXT_BRIEF(array), TEXT_BRIEF(array), TEXT_BRIEF(member));
        return;
    }
    array = trail->before->before || !text_is(array, "json") ? array : TEXT("$");
    executor_warn(review->executor,
                  "%.*s is an array; write %.*s[*].%.*s for all its items, or [0] for the first",
                  TEXT_BRIEF(array), TEXT_BRIEF(array), TEXT_BRIEF(member));
}

static void review_position(const Review *review, const Trail *trail, const Expression *predicate) {
    if (review->is_jsonpath || !is_literal(predicate, TYPE_NUMBER))
        return;
    if (predicate->literal.number == 0)
        executor_warn(review->executor,
                      "positions count from 1, so [0] selects nothing; write [1]");
    if (!trail || !has_been(review, trail, JSON_ARRAY))
        return;
    Text array = name_of(review, trail);
    if (!text_is(array, "item") && find_typed(review, trail, JSON_ARRAY, NULL) != NO_NODE)
        executor_warn(review->executor,
                      "%.*s is an array, whose items are named item; write %.*s/item[%.0f]",
                      TEXT_BRIEF(array), TEXT_BRIEF(array), MAX(predicate->literal.number, 1));
}

static void review_reference(const Review *review, const Trail *from) {
    const Graph *graph = review->graph;
    uint32_t target;
    if (graph->targets.count && (trail_label(from) == NO_LABEL ||
                                 pair_set_find(&graph->label_links, trail_label(from), &target)))
        return;
    Text name = trail_label(from) == NO_LABEL ? TEXT("any node") : name_of(review, from);
    executor_warn_of_lack(
        review->executor,
        "=> follows references, and none starts at %.*s; they come from a DTD's IDREFs, "
        "or from a rule that you %s",
        TEXT_BRIEF(name),
        task_hint(review->executor->lasting->task, "put in the collection's \"references\"",
                  "add with `trodden rules`"));
}

static void review_root(const Review *review, const Trail *first) {
    if (review->graph->xml_documents || review->is_jsonpath || first->step->axis != AXIS_CHILD ||
        trail_label(first) == NO_LABEL || first->step->test.kinds != KIND_BIT(NODE_ELEMENT))
        return;
    Text name = name_of(review, first);
    if (!text_is(name, "json"))
        executor_warn_of_lack(
            review->executor,
            "the root of a JSON document is named json; write /json/%.*s or //%.*s",
            TEXT_BRIEF(name), TEXT_BRIEF(name));
}

static const Trail *review_step(const Review *review, const Trail *before, const Step *step) {
    const Trail *trail =
        step->axis == AXIS_SELF && step->test.label == NO_LABEL
            ? before
            : arena_copy(review->executor->walk.arena, &(Trail){step, before}, 1, sizeof(Trail));
    if (step->axis == AXIS_REFERENCE)
        review_reference(review, before);
    if (trail != before)
        review_member(review, trail);
    Review inner = *review;
    inner.context = trail;
    inner.in_predicate = true;
    for (size_t i = 0; i < step->predicates.count; i++) {
        review_position(review, trail, step->predicates.items[i]);
        review_expression(&inner, step->predicates.items[i]);
    }
    return trail;
}

static const Trail *review_path(const Review *review, const Expression *path) {
    const Trail *trail = path->operands.count ? review_expression(review, path->operands.items[0])
                         : path->absolute     ? NULL
                                              : review->context;
    for (size_t i = 0; i < path->steps.count; i++) {
        trail = review_step(review, trail, &path->steps.items[i]);
        if (!i && path->absolute && trail)
            review_root(review, trail);
    }
    return trail;
}

/* Comparisons. `trail` leads to the nodes of one side, and `other` is the other side. */

static void review_json_types(const Review *review, const Trail *trail, const Expression *other) {
    Executor *executor = review->executor;
    NodeId found = NO_NODE;
    if (is_literal(other, TYPE_NUMBER))
        found = find_typed(review, trail, JSON_STRING, is_number);
    if (is_literal(other, TYPE_STRING) && is_truth_value(other->literal.text))
        found = find_typed(review, trail,
                           text_is(other->literal.text, "true") ? JSON_TRUE : JSON_FALSE, NULL);
    else if (is_literal(other, TYPE_STRING) && is_number(other->literal.text))
        found = find_typed(review, trail, JSON_NUMBER, NULL);
    if (found == NO_NODE)
        return;
    Text name = name_of(review, trail);
    Text value = text_reader_value(executor->text, found);
    if (other->type == TYPE_NUMBER)
        executor_warn(executor,
                      "%.*s has numbers saved as strings, such as \"%.*s\", which no number "
                      "matches in JSONPath; XPath converts them, as in //*[%.*s > 0]",
                      TEXT_BRIEF(name), TEXT_BRIEF(value), TEXT_BRIEF(name));
    else
        executor_warn(executor,
                      "%.*s has values such as %.*s that are no strings; leave the quotes out",
                      TEXT_BRIEF(name), TEXT_BRIEF(value));
}

static void review_boolean(const Review *review, const Trail *trail) {
    NodeSet samples = samples_of(review->executor, trail, review->range);
    for (size_t i = 0; i < MIN(samples.count, MOST_VALUES_READ); i++) {
        if (!text_reader_equals(review->executor->text, samples.ids[i], TEXT("true")) &&
            !text_reader_equals(review->executor->text, samples.ids[i], TEXT("false")))
            continue;
        Text name = name_of(review, trail);
        executor_warn(review->executor,
                      "a comparison with true() or false() asks only whether %.*s exists; for its "
                      "value, write %.*s = 'true'",
                      TEXT_BRIEF(name), TEXT_BRIEF(name));
        return;
    }
}

#define DATE_ADVICE                                                                                \
    "for dates, drop the signs on both sides, as in translate(@at, '-', '') > 20231001"

static void review_order(const Review *review, const Trail *trail) {
    NodeSet samples = samples_of(review->executor, trail, review->range);
    Text value = TEXT("");
    for (size_t i = MIN(samples.count, MOST_VALUES_READ); i-- > 0;) {
        if (review->graph->ends[samples.ids[i]] > samples.ids[i] + MOST_VALUES_READ)
            return;
        value = text_trim(text_reader_value(review->executor->text, samples.ids[i]));
        if (is_number(value))
            return;
    }
    Text name = name_of(review, trail);
    if (value.length)
        executor_warn_of_lack(
            review->executor,
            "< and > compare numbers, and %.*s has values such as \"%.*s\" that are "
            "none; " DATE_ADVICE,
            TEXT_BRIEF(name), TEXT_BRIEF(value));
}

/* It stops at the first document that has both, which for a good query is an early one. */
static void review_join(const Review *review, const Trail *far) {
    const Graph *graph = review->graph;
    Arena *arena = review->executor->walk.arena;
    if (graph_live_documents(graph) < 2 || trail_label(review->context) == NO_LABEL)
        return;
    NodeSet roots = graph_roots(arena, graph, review->range);
    bool has_near = false;
    bool has_far = false;
    ArenaMark mark = arena_mark(arena);
    for (size_t i = 0; i < roots.count; i++, arena_rewind(arena, mark)) {
        NodeRange document = graph_subtree(graph, roots.ids[i]);
        bool near = samples_in(review->executor, review->context, document).count;
        bool found = samples_in(review->executor, far, document).count;
        if (near && found)
            return;
        has_near |= near;
        has_far |= found;
    }
    Text name = name_of(review, far);
    if (has_near && has_far)
        executor_warn_of_lack(
            review->executor,
            "in a predicate, / is the root of the node's own document, and that path to "
            "%.*s occurs only in others; to join documents, use XQuery or a rule",
            TEXT_BRIEF(name));
}

static void review_side(const Review *review, const Expression *side, const Expression *other,
                        Comparison comparison) {
    const Trail *trail = review_expression(review, side);
    bool orders =
        !review->is_jsonpath && comparison != COMPARE_EQUAL && comparison != COMPARE_UNEQUAL;
    if (orders && is_literal(side, TYPE_STRING) && !is_number(side->literal.text))
        executor_warn(review->executor,
                      "< and > compare numbers, and \"%.*s\" is not a number, so this is never "
                      "true; " DATE_ADVICE,
                      TEXT_BRIEF(side->literal.text));
    if (trail_label(trail) == NO_LABEL)
        return;
    if (side->kind == EXPRESSION_PATH && side->absolute && review->in_predicate &&
        !review->is_jsonpath)
        review_join(review, trail);
    if (other->kind == EXPRESSION_LITERAL &&
        find_typed(review, trail, JSON_ARRAY, NULL) != NO_NODE) {
        Text name = name_of(review, trail);
        executor_warn(review->executor, "%.*s is an array; to compare its items, write %.*s%s",
                      TEXT_BRIEF(name), TEXT_BRIEF(name),
                      review->is_jsonpath ? "[0], or a filter such as [?@ == 1]" : "/item");
    } else if (review->is_jsonpath) {
        review_json_types(review, trail, other);
    } else if (other->type == TYPE_BOOLEAN && !other->needs) {
        review_boolean(review, trail);
    } else if (orders && review->found_nothing &&
               (!is_literal(other, TYPE_STRING) || is_number(other->literal.text))) {
        review_order(review, trail);
    }
}

/* Returns the trail to the expression's nodes, or NULL. */
static const Trail *review_expression(const Review *review, const Expression *expression) {
    const Expression *const *operands = expression->operands.items;
    if (expression->kind == EXPRESSION_PATH)
        return review_path(review, expression);
    bool compares_json = review->is_jsonpath && expression->kind == EXPRESSION_CALL &&
                         expression->operands.count == 3;
    if (expression->kind == EXPRESSION_COMPARE || compares_json) {
        review_side(review, operands[0], operands[1], expression->comparison);
        review_side(review, operands[1], operands[0], expression->comparison);
        return NULL;
    }
    Review inner = *review;
    const Trail *first = NULL;
    for (size_t i = 0; i < expression->operands.count; i++) {
        const Trail *trail = review_expression(&inner, operands[i]);
        if (!i && expression->kind == EXPRESSION_FILTER) {
            inner.context = first = trail;
            inner.in_predicate = true;
        }
    }
    return first;
}

static void warn_of_long_number(Executor *executor, Text spelled) {
    if (spelled.length)
        executor_warn(executor,
                      "the number %.*s has more digits than XPath 1.0 keeps, so its neighbours "
                      "match too; write '%.*s' to compare it as text",
                      TEXT_BRIEF(spelled), TEXT_BRIEF(spelled));
    else
        executor_warn(executor, "a variable's number has more digits than XPath 1.0 keeps, so its "
                                "neighbours match too; give it as a string");
}

bool advice_found_nothing(const QueryResult *result) {
    return result->value.type == TYPE_NODES ? !result->count : !value_boolean(result->value);
}

void advice_give(Executor *executor, const Query *query, const QueryResult *result) {
    advise_on_names(executor, query, advice_found_nothing(result));
    advice_review(executor, query, advice_found_nothing(result));
}

void advice_review(Executor *executor, const Query *query, bool found_nothing) {
    for (size_t i = 0; i < query->names.long_numbers.count; i++)
        warn_of_long_number(executor, query->names.long_numbers.items[i]);
    Review review = {executor, query->names.graph, query->names.range,
                     .found_nothing = found_nothing};
    if (query->context)
        review.context = review_expression(&review, query->context);
    review.is_jsonpath = query->request->language == LANGUAGE_JSONPATH;
    review.context = review_expression(&review, query->expression);
    for (size_t i = 0; i < query->columns.count; i++) {
        review.is_jsonpath = query->columns.items[i].is_jsonpath;
        review_expression(&review, query->columns.items[i].expression);
    }
}
