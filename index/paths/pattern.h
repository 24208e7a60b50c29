/* A pattern: a path of steps from the document nodes, which is what indexes are asked about.
 *
 * A pattern is its last step and points to the steps before, so patterns share their beginnings.
 * NULL is the pattern of the document nodes. Patterns reach vertices only: no text. */
#pragma once

#include "base/buffer.h"
#include "graph/axis.h"

/* With a state for each step and for each gap before a descendant, its automaton still fits. */
enum { PATTERN_MOST_STEPS = 30 };

/* A condition on the structure below a node, or on its place among its siblings of one label. */
typedef struct Twig {
    enum { TWIG_STEP, TWIG_AND, TWIG_OR, TWIG_NOT, TWIG_FIRST, TWIG_LAST } kind;
    Axis axis; /* of a step: child, which includes attributes, or descendant */
    Label label;
    const struct Twig *left; /* of a step: what the node reached must meet, or NULL */
    const struct Twig *right;
} Twig;

typedef struct Pattern {
    const struct Pattern *previous;
    Axis axis; /* child, which includes attributes, descendant or reference */
    LabelTest test;
    const Twig *condition; /* may be NULL */
    uint32_t length;
    bool crosses;  /* some step follows a reference */
    bool branches; /* some step has a condition */
} Pattern;

/* Whether such a step can be added. */
bool pattern_can_extend(const Pattern *pattern, Axis axis, const LabelTest *test);

const Pattern *pattern_extend(Arena *arena, const Pattern *pattern, Axis axis,
                              const LabelTest *test, const Twig *condition);

/* `//test`; NULL if the test passes nodes that patterns do not reach. */
const Pattern *pattern_anywhere(Arena *arena, const LabelTest *test);

/* What follows the last reference, starting anywhere and without conditions. */
const Pattern *pattern_tree_suffix(Arena *arena, const Pattern *pattern);

/* As XPath. */
void pattern_write(const Pattern *pattern, const Labels *labels, Buffer *out);
Text pattern_display(Arena *arena, const Pattern *pattern, const Labels *labels);
