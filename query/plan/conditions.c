#include "query/plan/conditions.h"
#include "query/algebra/function.h"

/* Twigs and semi-joins recurse on these, so they bound the stack. Anything larger is evaluated node
 * by node. */
enum { MOST_TWIG_PARTS = 48, MOST_JOINED_STEPS = 64 };

bool condition_is_path(const Expression *predicate) {
    if (!expression_is_relative_path(predicate) || predicate->steps.count > MOST_JOINED_STEPS)
        return false;
    for (size_t i = 0; i < predicate->steps.count; i++)
        if (!step_is_joinable(&predicate->steps.items[i]))
            return false;
    return true;
}

static bool can_be_tested(const Expression *path, const Expression *other) {
    return condition_is_path(path) && !(other->needs & (NEEDS_NODE | NEEDS_POSITION)) &&
           other->type != TYPE_BOOLEAN;
}

static bool reaches_one_node(const Expression *path) {
    const Step *step = path->steps.items;
    return !path->steps.count ||
           (path->steps.count == 1 && step->axis == AXIS_ATTRIBUTE && step->test.label != NO_LABEL);
}

/* For contains() and its like. Returns false if the predicate is none of them. */
static bool read_call(const Expression *predicate, ValueCondition *condition) {
    if (predicate->kind != EXPRESSION_CALL || (!predicate->function->tests && !predicate->required))
        return false;
    const Expression *const *operands = predicate->operands.items;
    *condition =
        (ValueCondition){operands[0],
                         predicate->required ? predicate->required : operands[1],
                         predicate->required ? VALUE_SUBSTRING : predicate->function->tests,
                         COMPARE_EQUAL,
                         .is_loose = predicate->required != NULL,
                         .language = predicate->operands.count > 2 ? operands[2] : NULL};
    return !condition->language || !condition->language->needs;
}

static ValueCondition read_comparison(const Expression *predicate, bool mirrored) {
    const Expression *const *sides = predicate->operands.items;
    ValueCondition condition = {sides[mirrored], sides[!mirrored], VALUE_RANGE,
                                .comparison = mirrored ? comparison_mirror(predicate->comparison)
                                                       : predicate->comparison};
    if (sides[0]->type != TYPE_NUMBER && sides[1]->type != TYPE_NUMBER &&
        condition.comparison <= COMPARE_UNEQUAL)
        condition.type = VALUE_EQUALITY;
    return condition;
}

bool condition_on_value(const Expression *predicate, ValueCondition *condition) {
    if (predicate->kind == EXPRESSION_COMPARE)
        *condition = read_comparison(
            predicate, !can_be_tested(predicate->operands.items[0], predicate->operands.items[1]));
    else if (read_call(predicate, condition))
        condition->first_only =
            condition_is_path(condition->path) && !reaches_one_node(condition->path);
    else
        return false;
    return can_be_tested(condition->path, condition->other);
}

bool condition_on_key(const Expression *predicate, ValueCondition *condition) {
    bool compares = predicate->kind == EXPRESSION_COMPARE;
    if (compares)
        *condition = read_comparison(predicate, predicate->operands.items[1]->needs != 0);
    else if (!read_call(predicate, condition) || condition->type == VALUE_WORDS)
        return false;
    ValueType type = condition->path->type;
    bool is_string_of_path = type == TYPE_NODES && condition->type == VALUE_SUFFIX;
    return (type == TYPE_STRING || (type == TYPE_NUMBER && compares) || is_string_of_path) &&
           !(condition->path->needs & (NEEDS_DOCUMENT | NEEDS_POSITION)) &&
           !condition->other->needs &&
           (condition->other->type == TYPE_STRING || condition->other->type == TYPE_NUMBER);
}

bool condition_on_texts(Arena *arena, const Pattern *from, const Step *step,
                        ValueCondition *condition, const Pattern **parents) {
    if (step->test.kinds != KIND_BIT(NODE_TEXT) || step->positional || !step->predicates.count ||
        !condition_on_value(step->predicates.items[0], condition) || condition->path->steps.count ||
        condition->other->needs || condition->is_loose)
        return false;
    LabelTest elements = label_test_kinds(KIND_BIT(NODE_ELEMENT));
    *parents = step->axis == AXIS_CHILD                 ? from
               : step->axis == AXIS_DESCENDANT && !from ? pattern_anywhere(arena, &elements)
                                                        : NULL;
    return *parents != NULL;
}

typedef struct {
    Arena *arena;
    size_t parts;
    bool failed;
} Twigs;

static const Twig *make(Twigs *twigs, Twig twig) {
    twigs->failed |= ++twigs->parts > MOST_TWIG_PARTS;
    return twigs->failed ? NULL : arena_copy(twigs->arena, &twig, 1, sizeof twig);
}

static const Twig *twig_of(Twigs *twigs, const Expression *predicate);

/* `rest`, which may be NULL, joined with the expressions from `first` on. */
static const Twig *join(Twigs *twigs, const Expressions *operands, size_t first, bool either,
                        const Twig *rest) {
    for (size_t i = operands->count; i > first && !twigs->failed; i--) {
        const Twig *twig = twig_of(twigs, operands->items[i - 1]);
        rest = rest ? make(twigs,
                           (Twig){.kind = either ? TWIG_OR : TWIG_AND, .left = twig, .right = rest})
                    : twig;
    }
    return rest;
}

static bool goes_down_to_a_label(const Step *step) {
    return step->axis != AXIS_REFERENCE && step->test.label != NO_LABEL &&
           pattern_can_extend(NULL, step->axis, &step->test);
}

static const Twig *twig_of(Twigs *twigs, const Expression *predicate) {
    ExpressionKind kind = predicate->kind;
    if (kind == EXPRESSION_AND || kind == EXPRESSION_OR || kind == EXPRESSION_UNION)
        return join(twigs, &predicate->operands, 0, kind != EXPRESSION_AND, NULL);
    if (kind == EXPRESSION_NOT)
        return make(twigs,
                    (Twig){.kind = TWIG_NOT, .left = twig_of(twigs, predicate->operands.items[0])});
    twigs->failed |= !expression_is_relative_path(predicate) || !predicate->steps.count;
    const Twig *twig = NULL;
    for (size_t i = twigs->failed ? 0 : predicate->steps.count; i > 0 && !twigs->failed; i--) {
        const Step *step = &predicate->steps.items[i - 1];
        twigs->failed |= !goes_down_to_a_label(step);
        twig = make(twigs,
                    (Twig){TWIG_STEP, step->axis == AXIS_DESCENDANT ? AXIS_DESCENDANT : AXIS_CHILD,
                           step->test.label, join(twigs, &step->predicates, 0, false, twig), NULL});
    }
    return twig;
}

static const Twig *twig_of_step(Twigs *twigs, const Step *step) {
    const Expression *first =
        step->predicates.count && step_is_joinable(step) ? step->predicates.items[0] : NULL;
    bool is_last = first && first->kind == EXPRESSION_LAST;
    bool is_first = first && first->kind == EXPRESSION_LITERAL && first->type == TYPE_NUMBER &&
                    first->literal.number == 1;
    const Twig *place =
        is_first || is_last ? make(twigs, (Twig){.kind = is_first ? TWIG_FIRST : TWIG_LAST}) : NULL;
    return join(twigs, &step->predicates, is_first || is_last, false, place);
}

const Pattern *condition_twig(Arena *arena, const Pattern *start, const Step *steps, size_t count,
                              size_t *used) {
    Twigs twigs = {.arena = arena};
    const Pattern *pattern = start;
    for (*used = 0; *used < count && goes_down_to_a_label(&steps[*used]) &&
                    pattern_can_extend(pattern, AXIS_CHILD, &steps[*used].test);
         ++*used) {
        const Twig *condition = twig_of_step(&twigs, &steps[*used]);
        if (twigs.failed)
            break;
        pattern = pattern_extend(arena, pattern, steps[*used].axis, &steps[*used].test, condition);
    }
    return pattern && pattern->branches && !pattern->crosses ? pattern : NULL;
}
