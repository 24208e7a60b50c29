#include "query/name_conditions.h"

#include "query/functions.h"

typedef struct {
    Arena *arena;
    const Labels *labels;
    NodeKind kind;
    const Text *uri; /* these two are NULL while any will do */
    const Text *local;
} Folding;

/* The string that the condition sets equal to that function of the context node, or NULL. */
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

/* A name tells the local name. It tells all if no such name is in a namespace, and so has a prefix.
 * A key of JSON may have a colon of its own. */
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

/* What is left of the predicate; NULL for nothing. */
static const Expression *fold_predicate(Folding *folding, const Expression *predicate) {
    if (predicate->kind != EXPRESSION_AND)
        return fold(folding, predicate) ? NULL : predicate;
    Expression *left = expression_new(folding->arena, EXPRESSION_AND, TYPE_BOOLEAN);
    for (size_t i = 0; i < predicate->operands.count; i++)
        if (!fold(folding, predicate->operands.items[i]))
            expression_add(folding->arena, left, predicate->operands.items[i]);
    return left->operands.count ? left : NULL;
}

void name_conditions_fold(Arena *arena, const Labels *labels, Step *step) {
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
