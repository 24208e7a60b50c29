#include "index/paths/pattern.h"

static bool reaches_vertices(const LabelTest *test) {
    return !(test->kinds & ~(KIND_BIT(NODE_ELEMENT) | KIND_BIT(NODE_ATTRIBUTE)));
}

bool pattern_can_extend(const Pattern *pattern, Axis axis, const LabelTest *test) {
    bool forward = axis == AXIS_CHILD || axis == AXIS_ATTRIBUTE || axis == AXIS_DESCENDANT ||
                   axis == AXIS_REFERENCE;
    return forward && reaches_vertices(test) && (!pattern || pattern->length < PATTERN_MOST_STEPS);
}

const Pattern *pattern_extend(Arena *arena, const Pattern *pattern, Axis axis,
                              const LabelTest *test, const Twig *condition) {
    Pattern *longer = ARENA_ARRAY(arena, Pattern, 1);
    *longer = (Pattern){.previous = pattern,
                        .axis = axis == AXIS_ATTRIBUTE ? AXIS_CHILD : axis,
                        .test = *test,
                        .condition = condition,
                        .length = pattern ? pattern->length + 1 : 1,
                        .crosses = axis == AXIS_REFERENCE || (pattern && pattern->crosses),
                        .branches = condition || (pattern && pattern->branches)};
    return longer;
}

const Pattern *pattern_anywhere(Arena *arena, const LabelTest *test) {
    return reaches_vertices(test) ? pattern_extend(arena, NULL, AXIS_DESCENDANT, test, NULL) : NULL;
}

const Pattern *pattern_tree_suffix(Arena *arena, const Pattern *pattern) {
    if (!pattern || (!pattern->crosses && !pattern->branches))
        return pattern;
    if (pattern->axis == AXIS_REFERENCE)
        return pattern_anywhere(arena, &pattern->test);
    return pattern_extend(arena, pattern_tree_suffix(arena, pattern->previous), pattern->axis,
                          &pattern->test, NULL);
}

static void write_twig(const Twig *twig, const Labels *labels, bool bracketed, Buffer *out);

static void write_condition(const Twig *twig, const Labels *labels, Buffer *out) {
    if (!twig)
        return;
    buffer_add_byte(out, '[');
    write_twig(twig, labels, true, out);
    buffer_add_byte(out, ']');
}

static void write_twig(const Twig *twig, const Labels *labels, bool bracketed, Buffer *out) {
    switch (twig->kind) {
    case TWIG_STEP:
        buffer_add_string(out, twig->axis == AXIS_DESCENDANT ? ".//" : "");
        buffer_add(out, label_display(out->arena, labels, twig->label));
        for (; twig->left && twig->left->kind == TWIG_STEP; twig = twig->left) {
            buffer_add_string(out, twig->left->axis == AXIS_DESCENDANT ? "//" : "/");
            buffer_add(out, label_display(out->arena, labels, twig->left->label));
        }
        write_condition(twig->left, labels, out);
        break;
    case TWIG_AND:
    case TWIG_OR:
        buffer_add_string(out, bracketed ? "" : "(");
        write_twig(twig->left, labels, twig->left->kind == twig->kind, out);
        buffer_add_string(out, twig->kind == TWIG_AND ? " and " : " or ");
        write_twig(twig->right, labels, twig->right->kind == twig->kind, out);
        buffer_add_string(out, bracketed ? "" : ")");
        break;
    case TWIG_NOT:
        buffer_add_string(out, "not(");
        write_twig(twig->left, labels, true, out);
        buffer_add_byte(out, ')');
        break;
    case TWIG_FIRST:
        buffer_add_string(out, bracketed ? "1" : "position() = 1");
        break;
    case TWIG_LAST:
        buffer_add_string(out, bracketed ? "last()" : "position() = last()");
        break;
    }
}

void pattern_write(const Pattern *pattern, const Labels *labels, Buffer *out) {
    if (!pattern)
        return;
    pattern_write(pattern->previous, labels, out);
    buffer_add_string(out, pattern->axis == AXIS_CHILD        ? "/"
                           : pattern->axis == AXIS_DESCENDANT ? "//"
                                                              : "=>");
    buffer_add(out, label_test_display(out->arena, labels, &pattern->test));
    write_condition(pattern->condition, labels, out);
}

Text pattern_display(Arena *arena, const Pattern *pattern, const Labels *labels) {
    Buffer out = buffer_in(arena);
    pattern_write(pattern, labels, &out);
    return pattern ? buffer_text(&out) : TEXT("/");
}
