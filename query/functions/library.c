#include "query/functions/library.h"

#include "base/number.h"
#include "index/words/matching.h"
#include "query/execute/columns.h"
#include "query/execute/nodes.h"
#include "query/execute/values.h"
#include "query/functions/json_functions.h"
#include "query/functions/strings.h"

#include <math.h>
#include <strings.h>

static Value run_identity(const Call *call) {
    return call->arguments[0];
}

static Value run_true(const Call *call) {
    (void)call;
    return BOOLEAN_VALUE(true);
}

static Value run_false(const Call *call) {
    (void)call;
    return BOOLEAN_VALUE(false);
}

static Value name_of_first(const Call *call, Text (*name_of)(const Executor *, NodeId)) {
    NodeSet nodes = nodes_in_order(call->executor, call->arguments[0].nodes);
    return STRING_VALUE(nodes.count ? name_of(call->executor, nodes.ids[0]) : TEXT(""));
}

static Value run_name(const Call *call) {
    return name_of_first(call, node_name);
}

static Value run_local_name(const Call *call) {
    return name_of_first(call, node_local_name);
}

static Value run_namespace_uri(const Call *call) {
    return name_of_first(call, node_namespace_uri);
}

static void find_ids(Executor *executor, Text words, NodeSet roots, NodeList *out) {
    const Graph *graph = executor->walk.graph;
    for (Text id; roots.count && text_next_word(&words, &id);) {
        PAIR_SET_EACH (holder, &graph->ids, pair_of(graph_id_hash(id), roots.ids[0]),
                       pair_of(graph_id_hash(id), graph->ends[roots.ids[roots.count - 1]] - 1)) {
            NodeId attribute = pair_value(*holder.at);
            walk_visit(&executor->walk, 1);
            if (node_set_contains(roots, graph_document_of(graph, attribute)->nodes.first) &&
                text_equal(text_trim(node_text(executor, attribute)), id))
                VECTOR_PUSH(executor->walk.arena, out, graph->parents[attribute]);
        }
    }
}

static Value run_id(const Call *call) {
    Executor *executor = call->executor;
    Value ids = call->arguments[0];
    NodeList found = {0};
    for (size_t i = 0; i < (ids.type == TYPE_NODES ? ids.nodes.count : 1); i++) {
        Value one = ids.type == TYPE_NODES ? NODES_VALUE(node_set_slice(ids.nodes, i, i + 1)) : ids;
        find_ids(executor, value_string(executor, one), call->arguments[1].nodes, &found);
    }
    return NODES_VALUE(node_set_sort(executor->walk.arena, &found));
}

static Value run_lang(const Call *call) {
    Executor *executor = call->executor;
    const Graph *graph = executor->walk.graph;
    Text wanted = call->arguments[0].text;
    NodeSet context = call->arguments[1].nodes;
    LabelTest test =
        label_test_named(&graph->labels, NODE_ATTRIBUTE, &TEXT(XML_NAMESPACE), &TEXT("lang"));
    for (NodeId node = context.count ? node_in_graph(executor, context.ids[0]) : NO_NODE;
         node != NO_NODE; node = graph->parents[node]) {
        NodeSet attribute = axis_step(&executor->walk, (NodeSet){&node, 1}, AXIS_ATTRIBUTE, &test);
        if (!attribute.count)
            continue;
        Text language = node_text(executor, attribute.ids[0]);
        bool ends_there = language.length == wanted.length ||
                          (language.length > wanted.length && language.bytes[wanted.length] == '-');
        return BOOLEAN_VALUE(ends_there &&
                             strncasecmp(language.bytes, wanted.bytes, wanted.length) == 0);
    }
    return BOOLEAN_VALUE(false);
}

static double add(double a, double b) {
    return a + b;
}

void library_warn_of_bad_number(Executor *executor, NodeId node) {
    if (executor->met_bad_number)
        return;
    executor->met_bad_number = true;
    Text name = node_name(executor, node);
    Text value = text_trim(node_text(executor, node));
    executor_warn(executor,
                  "a value%s%.*s, \"%.*s\", is not a number, which makes the result NaN; add "
                  "[number(.) = number(.)] to leave such values out",
                  name.length ? " of " : "", TEXT_BRIEF(name), TEXT_BRIEF(value));
}

NodeNumbers library_numbers(Executor *executor, NodeSet nodes) {
    NodeNumbers numbers = {.executor = executor, .nodes = nodes};
    numbers.is_learned = plan_batches(&executor->planner, nodes.count) &&
                         columns_gather(executor, nodes, NULL, 0, GATHER_LEARNED, &numbers.column);
    assert(!numbers.is_learned || numbers.column.count == nodes.count);
    return numbers;
}

/* NaN if there are no nodes, or one is not a number. */
static inline double fold(const Call *call, double (*combine)(double, double)) {
    NodeSet nodes = call->arguments[0].nodes;
    NodeNumbers numbers = library_numbers(call->executor, nodes);
    double result = NAN;
    for (size_t i = 0; i < nodes.count; i++) {
        double number = library_number_at(&numbers, i);
        if (isnan(number))
            return NAN;
        result = i ? combine(result, number) : number;
    }
    return result;
}

static Value run_sum(const Call *call) {
    return NUMBER_VALUE(call->arguments[0].nodes.count ? fold(call, add) : 0);
}

static Value run_min(const Call *call) {
    return NUMBER_VALUE(fold(call, fmin));
}

static Value run_max(const Call *call) {
    return NUMBER_VALUE(fold(call, fmax));
}

static Value run_avg(const Call *call) {
    return NUMBER_VALUE(fold(call, add) / (double)call->arguments[0].nodes.count);
}

static Value run_has_words(const Call *call) {
    Text language = call->count > 2 ? call->arguments[2].text : TEXT("");
    const WordQuery *query = executor_words(call->executor, call->arguments[1].text, language);
    if (!query)
        task_fail(call->executor->lasting->task, ERROR_BAD_QUERY,
                  "there is no stemmer for the language \"%.*s\"; give a code such as en",
                  TEXT_BRIEF(language));
    return BOOLEAN_VALUE(words_match(query, call->arguments[0].text));
}

static Value run_floor(const Call *call) {
    return NUMBER_VALUE(floor(call->arguments[0].number));
}

static Value run_ceiling(const Call *call) {
    return NUMBER_VALUE(ceil(call->arguments[0].number));
}

static Value run_round(const Call *call) {
    return NUMBER_VALUE(number_round(call->arguments[0].number));
}

static const Function FUNCTIONS[] = {
    {"last", TYPE_NUMBER, "*", 0, 0, .kind = EXPRESSION_LAST},
    {"position", TYPE_NUMBER, "*", 0, 0, .kind = EXPRESSION_POSITION},
    {"count", TYPE_NUMBER, "N", 1, 1, .kind = EXPRESSION_COUNT},
    {"not", TYPE_BOOLEAN, "b", 1, 1, .kind = EXPRESSION_NOT},
    {"boolean", TYPE_BOOLEAN, "b", 1, 1, .kind = EXPRESSION_AND},
    {"true", TYPE_BOOLEAN, "*", 0, 0, .run = run_true},
    {"false", TYPE_BOOLEAN, "*", 0, 0, .run = run_false},
    {"id", TYPE_NODES, "*", 1, 1, run_id, .adds = ADDS_DOCUMENT},
    {"lang", TYPE_BOOLEAN, "sN", 1, 1, run_lang, .adds = ADDS_NODE},
    {"name", TYPE_STRING, "N", 0, 1, run_name, .adds = ADDS_NODE_IF_NONE},
    {"local-name", TYPE_STRING, "N", 0, 1, run_local_name, .adds = ADDS_NODE_IF_NONE},
    {"namespace-uri", TYPE_STRING, "N", 0, 1, run_namespace_uri, .adds = ADDS_NODE_IF_NONE},
    {"string", TYPE_STRING, "s", 0, 1, run_identity, .adds = ADDS_NODE_IF_NONE},
    {"concat", TYPE_STRING, "s", 2, SIZE_MAX, .run = string_concat},
    {"starts-with", TYPE_BOOLEAN, "s", 2, 2, string_starts_with, .tests = VALUE_PREFIX},
    {"ends-with", TYPE_BOOLEAN, "s", 2, 2, string_ends_with, .tests = VALUE_SUFFIX},
    {"contains", TYPE_BOOLEAN, "s", 2, 2, string_contains, .tests = VALUE_SUBSTRING},
    {"substring-before", TYPE_STRING, "s", 2, 2, .run = string_before},
    {"substring-after", TYPE_STRING, "s", 2, 2, .run = string_after},
    {"substring", TYPE_STRING, "sn", 2, 3, .run = string_substring},
    {"string-length", TYPE_NUMBER, "s", 0, 1, string_length, .adds = ADDS_NODE_IF_NONE},
    {"normalize-space", TYPE_STRING, "s", 0, 1, string_normalize_space, .adds = ADDS_NODE_IF_NONE},
    {"translate", TYPE_STRING, "s", 3, 3, .run = string_translate},
    {"lower-case", TYPE_STRING, "s", 1, 1, .run = string_lower_case},
    {"upper-case", TYPE_STRING, "s", 1, 1, .run = string_upper_case},
    {"matches", TYPE_BOOLEAN, "s", 2, 3, .run = string_matches, .can_fail = true},
    {"has-words", TYPE_BOOLEAN, "s", 2, 3, run_has_words, .tests = VALUE_WORDS, .can_fail = true},
    {"string-join", TYPE_STRING, "*s", 1, 2, .run = string_join},
    {"number", TYPE_NUMBER, "n", 0, 1, run_identity, .adds = ADDS_NODE_IF_NONE},
    {"sum", TYPE_NUMBER, "N", 1, 1, .run = run_sum, .aggregates = true},
    {"min", TYPE_NUMBER, "N", 1, 1, .run = run_min, .aggregates = true},
    {"max", TYPE_NUMBER, "N", 1, 1, .run = run_max, .aggregates = true},
    {"avg", TYPE_NUMBER, "N", 1, 1, .run = run_avg, .aggregates = true},
    {"floor", TYPE_NUMBER, "n", 1, 1, .run = run_floor},
    {"ceiling", TYPE_NUMBER, "n", 1, 1, .run = run_ceiling},
    {"round", TYPE_NUMBER, "n", 1, 1, .run = run_round},
    {0},
};

const FunctionLibrary function_library = {FUNCTIONS, json_functions, &json_comparison};
