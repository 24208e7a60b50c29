#include "query/algebra/rewrite.h"
#include "query/algebra/function.h"

typedef struct {
    Arena *arena;
    const Labels *labels;
    NodeKind kind;
    const Text *uri; /* these two are NULL while any will do */
    const Text *local;
} Folding;

/* For a condition such as `local-name() = 'a'` with that function, returns 'a'. Otherwise NULL. */
static const Text *equated(const Expression *condition, const char *function) {
    if (condition->kind != EXPRESSION_COMPARE || condition->comparison != COMPARE_EQUAL)
        return NULL;
    bool mirrored = condition->operands.items[0]->kind == EXPRESSION_LITERAL;
    const Expression *call = condition->operands.items[mirrored];
    const Expression *literal = condition->operands.items[!mirrored];
    if (call->kind != EXPRESSION_CALL || strcmp(call->function->name, function) != 0 ||
        literal->kind != EXPRESSION_LITERAL || literal->type != TYPE_STRING)
        return NULL;
    const Expression *node = call->operands.items[0];
    return expression_is_relative_path(node) && !node->steps.count ? &literal->literal.text : NULL;
}

/* Narrows the test by `name() = 'p:a'` to the local name `a`. Returns true only if the condition
 * can then be dropped, which needs a name that no document writes with a prefix. A JSON key may
 * have a colon that is no prefix. */
static bool fold_name(Folding *folding, const Text *name) {
    LabelTest whole = label_test_named(folding->labels, folding->kind, NULL, name);
    Text rest = *name;
    if (!memchr(name->bytes, ':', name->length)) {
        folding->local = name;
        return !whole.kinds || whole.uri == EMPTY_ATOM;
    }
    text_next_field(&rest, ':');
    if (!whole.kinds)
        folding->local = arena_copy(folding->arena, &rest, 1, sizeof rest);
    return false;
}

/* True if the step's test now says all that the condition does. */
static bool fold(Folding *folding, const Expression *condition) {
    if (!folding->uri && (folding->uri = equated(condition, "namespace-uri")))
        return true;
    if (folding->local)
        return false;
    if ((folding->local = equated(condition, "local-name")))
        return true;
    const Text *name = equated(condition, "name");
    return name && fold_name(folding, name);
}

/* Returns the part of the predicate that the test does not cover, or NULL if it covers all. */
static const Expression *fold_predicate(Folding *folding, const Expression *predicate) {
    if (predicate->kind != EXPRESSION_AND)
        return fold(folding, predicate) ? NULL : predicate;
    Expression *left = expression_new(folding->arena, EXPRESSION_AND, TYPE_BOOLEAN);
    for (size_t i = 0; i < predicate->operands.count; i++)
        if (!fold(folding, predicate->operands.items[i]))
            expression_add(folding->arena, left, predicate->operands.items[i]);
    return left->operands.count ? left : NULL;
}

void rewrite_name_conditions(Arena *arena, const Labels *labels, Step *step) {
    bool attribute = step->test.kinds == KIND_BIT(NODE_ATTRIBUTE);
    if ((!attribute && step->test.kinds != KIND_BIT(NODE_ELEMENT)) || step->test.uri != ANY_ATOM ||
        step->test.local != ANY_ATOM)
        return;
    Folding folding = {arena, labels, attribute ? NODE_ATTRIBUTE : NODE_ELEMENT, NULL, NULL};
    size_t foldable = step_first_positional(step);
    size_t kept = 0;
    for (size_t i = 0; i < step->predicates.count; i++) {
        const Expression *predicate = step->predicates.items[i];
        if (i >= foldable || (predicate = fold_predicate(&folding, predicate)))
            step->predicates.items[kept++] = predicate;
    }
    step->predicates.count = kept;
    step->test = label_test_named(labels, folding.kind, folding.uri, folding.local);
}

static bool passes_all(const Step *step, Axis axis) {
    return step->axis == axis && step->test.kinds == ALL_KINDS && !step->predicates.count;
}

/* `//a/ancestor::b` is `//b[.//a]`, and `//a/parent::b` is `//b[a]`. */
static bool turn_into_branch(Arena *arena, Expression *path, const Step *step) {
    Step *first = path->steps.items;
    bool climbs = (step->axis == AXIS_ANCESTOR || step->axis == AXIS_PARENT) && !step->positional &&
                  step->test.label != NO_LABEL;
    if (!climbs || !path->absolute || path->steps.count != 1 || first->axis != AXIS_DESCENDANT ||
        first->predicates.count)
        return false;
    Expression *branch = expression_path(arena, false);
    rewrite_append_step(arena, branch,
                        (Step){.axis = step->axis == AXIS_PARENT ? AXIS_CHILD : AXIS_DESCENDANT,
                               .test = first->test});
    *first = *step;
    first->axis = AXIS_DESCENDANT;
    step_add_predicate(arena, first, branch);

    return true;
}

void rewrite_append_step(Arena *arena, Expression *path, Step step) {
    for (size_t i = 0; i < step.predicates.count; i++)
        expression_raise_height(arena, path, step.predicates.items[i]);

    if (passes_all(&step, AXIS_SELF) || turn_into_branch(arena, path, &step))
        return;
    if (expression_is_relative_path(path) && !path->steps.count &&
        (step.axis == AXIS_PARENT || step.axis == AXIS_ANCESTOR))
        path->needs = NEEDS_NODE;
    bool after_any_depth =
        path->steps.count &&
        passes_all(&path->steps.items[path->steps.count - 1], AXIS_DESCENDANT_OR_SELF);
    if (after_any_depth && (step.axis == AXIS_CHILD || step.axis == AXIS_ATTRIBUTE)) {
        path->steps.count--;
        step.axis = AXIS_DESCENDANT;
        step.per_parent = true;
    }
    VECTOR_PUSH(arena, &path->steps, step);
}
