#include "xquery/run/hints.h"

#include "query/execute/columns.h"
#include "query/execute/predicates.h"
#include "query/plan/costs.h"
#include "xquery/run/calls.h"
#include "xquery/run/paths.h"
#include "xquery/run/variables.h"
#include "xquery/types/atomize.h"
#include "xquery/types/cast.h"
#include "xquery/types/decimal.h"

#include <math.h>

#define JSON_BIT(type) (1U << (type))
#define UNTYPED (JSON_BIT(JSON_NONE) | JSON_BIT(JSON_STRING))
#define BOOLEANS (JSON_BIT(JSON_TRUE) | JSON_BIT(JSON_FALSE))

const LabelTest *hints_tested(const Hint *hint, const Selection *from) {
    if (hint->steps.count)
        return &hint->steps.items[hint->steps.count - 1].test;
    return from->described && from->pattern ? &from->pattern->test : NULL;
}

/* The JsonTypes that nodes which pass the test may have. JSON_NONE stands for XML and text. */
static unsigned types_of(const Graph *graph, const LabelTest *test) {
    const uint32_t untyped_kinds = KIND_BIT(NODE_ATTRIBUTE) | KIND_BIT(NODE_TEXT);
    if (!test || test->kinds & ~(untyped_kinds | KIND_BIT(NODE_ELEMENT)))
        return ~0U;
    if (!(test->kinds & ~untyped_kinds) || !graph->labels.json_types.count)
        return JSON_BIT(JSON_NONE);
    if (test->label == NO_LABEL)
        return ~0U;
    unsigned types = graph->xml_documents ? JSON_BIT(JSON_NONE) : 0;
    PAIR_SET_EACH_OF (type, &graph->labels.json_types, test->label)
        types |= JSON_BIT(pair_value(*type.at));
    return types;
}

static bool are_within(unsigned types, unsigned allowed) {
    return !(types & ~(allowed | JSON_BIT(JSON_NULL)));
}

bool hints_test_type(const Run *run, const Hint *hint, const LabelTest *tested, ItemType other,
                     ValueTestType *type) {
    unsigned types = types_of(run->graph, tested);
    bool compares = hint->type == VALUE_EQUALITY;
    if (hint->key_type) {
        *type = hint->key_type != KEY_IS_STRING                 ? VALUE_RANGE
                : compares && hint->comparison != COMPARE_EQUAL ? VALUE_ORDER
                                                                : hint->type;
        return keys_type_of(other) == hint->key_type;
    }
    if (hint->type == VALUE_WORDS) {
        *type = VALUE_WORDS;
        return type_is_text(other);
    }
    bool casts = hint->reading == READS_ANY || hint->reading == READS_NUMBER;
    if (type_is_text(other) && hint->reading != READS_NUMBER &&
        (hint->reading == READS_STRING || are_within(types, UNTYPED))) {
        *type = compares && hint->comparison != COMPARE_EQUAL ? VALUE_ORDER : hint->type;
        return run->collation == COLLATION_CODEPOINT;
    }
    if (!compares || hint->reading == READS_STRING)
        return false;
    *type = other == XS_BOOLEAN ? VALUE_EQUALITY : VALUE_RANGE;
    if (other == XS_BOOLEAN)
        return hint->comparison == COMPARE_EQUAL && hint->reading != READS_NUMBER &&
               are_within(types, BOOLEANS);
    if (other == XS_UNTYPED_ATOMIC)
        return hint->reading == READS_ANY && are_within(types, JSON_BIT(JSON_NUMBER));
    return type_is_numeric(other) && other != XS_FLOAT &&
           are_within(types, JSON_BIT(JSON_NUMBER) | (casts ? UNTYPED : 0));
}

typedef struct {
    Run *run;
    const Hint *hint;
    Sequence value;
} Comparand;

static void evaluate_comparand(Task *task, void *context) {
    (void)task;
    Comparand *work = context;
    Run *run = work->run;
    Sequence value = calls_convert(run, evaluate_term(run, work->hint->other),
                                   work->hint->other_type, (Role){&run->program->focus->name, 1});
    work->value = atomize(run, value);
}

/* Returns false if it cannot be had. The predicate will then raise the error, if it is reached. */
static bool comparand_of(Run *run, const Hint *hint, Sequence *value) {
    const Graph *graph = run->graph;
    if (hint->rooted) {
        if (graph_live_documents(graph) != 1)
            return false;
        NodeId root = graph_roots(run->arena, graph, graph_all(graph)).ids[0];
        run_bind(run, variable_slot(run, hint->rooted), sequence_of(item_of_stored(root)));
    }
    Comparand work = {run, hint, EMPTY_SEQUENCE};
    bool is_known = run_try(run, evaluate_comparand, &work);
    *value = work.value;
    return is_known && value->count &&
           (value->count == 1 || (hint->reading == READS_ANY && hint->comparison == COMPARE_EQUAL));
}

static bool make_text_test(Run *run, const Sequence *others, ValueTest *test) {
    TextList texts = {0};
    for (size_t i = 0; i < others->count; i++) {
        Item other = sequence_at(others, i);
        if (other.type == XS_BOOLEAN && others->count == 1)
            other = item_of_string(other.boolean ? TEXT("true") : TEXT("false"));
        if (!type_is_text(other.type))
            return false;
        VECTOR_PUSH(run->arena, &texts, item_text(other));
    }
    text_sort_unique(run->arena, &texts);
    test->texts = texts.items;
    test->text_count = texts.count;
    return true;
}

/* JSON's integers are compared exactly, and the engine compares doubles. The two agree unless the
 * bound is huge or has more digits than a double keeps; then a tie has to be looked at. */
static bool make_number_test(Run *run, const Sequence *others, ValueTest *test, bool *is_exact) {
    Item other = sequence_at(others, 0);
    if (others->count > 1 ||
        (other.type == XS_UNTYPED_ATOMIC && cast_try(run, other, XS_DOUBLE, NULL, &other)))
        return false;
    test->number = item_double(other);
    test->met_other = ARENA_NEW(run->arena, atomic_bool);
    bool is_rounded =
        fabs(test->number) >= 0x1p53 || (other.scale && test->number == floor(test->number));
    if (is_rounded && test->comparison != COMPARE_EQUAL)
        test->comparison =
            comparison_holds(test->comparison, 0, 1) ? COMPARE_AT_MOST : COMPARE_AT_LEAST;
    *is_exact = !is_rounded;
    return true;
}

/* Returns NULL if the hint cannot be used. */
static const ValueTest *make_test(Run *run, const Hint *hint, const Selection *from,
                                  bool *is_exact) {
    const LabelTest *tested = hints_tested(hint, from);
    ValueTest *test = ARENA_NEW(run->arena, ValueTest);
    test->comparison = hint->comparison;
    Sequence others;
    if (!comparand_of(run, hint, &others) ||
        !hints_test_type(run, hint, tested, sequence_at(&others, 0).type, &test->type))
        return NULL;
    if (hint->key_type > KEY_IS_STRING)
        return others.count == 1 && keys_number_of(sequence_at(&others, 0), &test->number) ? test
                                                                                           : NULL;
    if (test->type == VALUE_WORDS &&
        (others.count > 1 ||
         !(test->words =
               executor_words(run->executor, item_text(sequence_at(&others, 0)), hint->language))))
        return NULL;
    if (test->type == VALUE_RANGE)
        return make_number_test(run, &others, test, is_exact) ? test : NULL;
    if (!make_text_test(run, &others, test))
        return NULL;
    /* The string value of `null` is empty, and a function takes nothing for the empty string. */
    bool passes_empty = value_test_accepts(test, TEXT(""));
    *is_exact =
        !passes_empty || hint->key_type || !(types_of(run->graph, tested) & JSON_BIT(JSON_NULL));
    return passes_empty && (hint->reading == READS_STRING || hint->type != VALUE_EQUALITY) ? NULL
                                                                                           : test;
}

/* What became of a list of hints. */
typedef struct {
    Settled settled;
    bool is_narrowed;   /* some hint was used */
    bool last_is_exact; /* the last was, and passed just what it says */
} Outcome;

static Outcome narrow(Run *run, const Hints *hints, Selection *from);

static bool narrow_by_choices(Run *run, const Hint *hint, Selection *from, bool *is_exact) {
    NodeParts passed = {0};
    *is_exact = true;
    for (size_t i = 0; i < hint->choices.count; i++) {
        Selection some = *from;
        Outcome outcome = narrow(run, &hint->choices.items[i], &some);
        if (!outcome.is_narrowed)
            return false;
        *is_exact &= outcome.last_is_exact;
        node_parts_add(run->arena, &passed, some.nodes);
    }
    *from = selection_narrow(from, node_parts_merge(run->arena, &passed));
    return true;
}

bool hints_column_for(const Hint *hint, const Selection *from, ColumnPlan *plan) {
    const LabelTest *rows = from->described && from->pattern ? &from->pattern->test : NULL;
    *plan = (ColumnPlan){rows ? rows->label : NO_LABEL, .key = hint->key, .is_xquery = true};
    return rows && rows->kinds && rows->label != NO_LABEL;
}

static bool narrow_by_key(Run *run, const Hint *hint, Selection *from, bool *is_exact) {
    ColumnPlan plan;
    const Index *index = hints_column_for(hint, from, &plan)
                             ? plan_learned_column(&run->executor->planner, &plan)
                             : NULL;
    const ValueTest *test = index ? make_test(run, hint, from, is_exact) : NULL;
    if (!test)
        return false;
    *from = selection_narrow(from, columns_filter(run->executor, from, index, test));
    *is_exact = !(((const Column *)index->state)->types >> CELL_UNSURE & 1);
    return true;
}

static Outcome narrow(Run *run, const Hints *hints, Selection *from) {
    run_step(run);
    bool *are_exact = ARENA_ZEROED(run->arena, bool, hints->count);
    const ValueTest **tests = ARENA_ZEROED(run->arena, const ValueTest *, hints->count);
    Conditions conditions = {0};
    for (size_t i = 0; i < hints->count; i++) {
        const Hint *hint = &hints->items[i];
        bool is_exact = true;
        tests[i] = hint->other && !hint->key_type ? make_test(run, hint, from, &is_exact) : NULL;
        if (!tests[i] && !hint->structure)
            continue;
        are_exact[i] = is_exact;
        VECTOR_PUSH(
            run->arena, &conditions,
            (Condition){hint->structure, hint->steps.items, hint->steps.count, tests[i], 0});
    }
    Outcome outcome = {.is_narrowed = conditions.count > 0};
    if (conditions.count)
        *from = predicates_filter_conditions(run->executor, from, &conditions);
    for (size_t i = 0; i < hints->count; i++) {
        const Hint *hint = &hints->items[i];
        bool is_exact = are_exact[i] && !(tests[i] && tests[i]->met_other && *tests[i]->met_other);
        bool is_exact_alone = false;
        if ((hint->choices.count && narrow_by_choices(run, hint, from, &is_exact_alone)) ||
            (hint->key_type && narrow_by_key(run, hint, from, &is_exact_alone))) {
            outcome.is_narrowed = true;
            is_exact = is_exact_alone;
        }
        if (is_exact && hint->needs_one)
            is_exact = columns_reach_one(run->executor, from->nodes, &hint->steps);
        outcome.settled |= is_exact ? settled_bit(hint->settles) : 0;
        outcome.last_is_exact = is_exact;
    }
    return outcome;
}

Settled hints_narrow(Run *run, const Hints *hints, Sequence *items) {
    Selection from;
    if ((items->form != SEQUENCE_SELECTION && items->form != SEQUENCE_NODES) ||
        !sequence_as_selection(run, items, &from) ||
        (!from.whole && from.state == SELECTION_MERGED && from.nodes.count <= MOST_UNPLANNED_NODES))
        return 0;
    Outcome outcome = narrow(run, hints, &from);
    *items = sequence_of_selection(run, &from);
    return outcome.settled;
}
