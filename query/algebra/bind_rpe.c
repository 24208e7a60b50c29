#include "query/algebra/bind.h"

static LabelTest bind_label(const Scanner *source, Names *names, const Rpe *label) {
    if (!label->local && !label->prefix.length)
        return label_test_kinds(KIND_BIT(label->node_kind) | KIND_BIT(NODE_ATTRIBUTE));
    return names_test(names, source, label->at, label->node_kind, label->prefix, label->local);
}

static const Regular *bind_part(const Scanner *source, Names *names, const Rpe *tree) {
    Regular *regular = ARENA_NEW(source->arena, Regular);
    regular->optional = tree->optional;
    regular->repeated = tree->repeated;
    if (tree->kind == RPE_LABEL)
        regular->test = bind_label(source, names, tree);
    else
        regular->kind = tree->kind == RPE_SEQUENCE ? REGULAR_SEQUENCE : REGULAR_CHOICE;
    for (size_t i = 0; i < tree->parts.count; i++) {
        const Regular *part = bind_part(source, names, tree->parts.items[i]);
        VECTOR_PUSH(source->arena, &regular->parts, part);
    }
    return regular;
}

const Expression *bind_rpe(const Scanner *source, Names *names, RpeQuery tree, bool from_context) {
    Origin origin = tree.rooted ? ORIGIN_DOCUMENTS : from_context ? ORIGIN_GIVEN : ORIGIN_ANYWHERE;
    Expression *expression = expression_new(source->arena, EXPRESSION_REGULAR, TYPE_NODES);
    expression->needs = origin == ORIGIN_GIVEN ? NEEDS_NODE | NEEDS_SELF : NEEDS_DOCUMENT;
    expression->automaton = automaton_of_regular(source->arena, names->graph,
                                                 bind_part(source, names, tree.path), origin);
    return expression;
}
