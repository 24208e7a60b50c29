
#include "query/plan/demand.h"
#include "query/algebra/selection.h"
#include "query/plan/conditions.h"

/* Bounds the work of mining one shape. Further paths of a generated query just earn no index. */
enum { MOST_DEMANDS_OF_A_KIND = 64 };

typedef struct {
    Arena *arena;
    const Graph *graph;
    Demand *demand;
} Reading;

static Selection read_expression(const Reading *reading, const Expression *expression,
                                 const Selection *context);

static void note_path(const Reading *reading, const Selection *reached) {
    if (reached->pattern && reading->demand->paths.count < MOST_DEMANDS_OF_A_KIND) {
        const Automaton *automaton =
            automaton_of_pattern(reading->arena, reading->graph, reached->pattern);
        VECTOR_PUSH(reading->arena, &reading->demand->paths, automaton);
    }
}

static Selection read_step(const Reading *reading, const Selection *from, const Step *step) {
    Selection reached = selection_describe_step(reading->arena, from, step->axis, &step->test);
    if (reached.pattern != from->pattern &&
        (!reached.pattern || reached.pattern->previous != from->pattern))
        note_path(reading, from);
    for (size_t i = 0; i < step->predicates.count; i++)
        read_expression(reading, step->predicates.items[i], &reached);
    return reached;
}

/* `last_named` gets where the path was before it left the vertices, as for text(). */
static Selection read_path(const Reading *reading, const Expression *path, const Selection *context,
                           Selection *last_named) {
    Selection reached = path->absolute ? (Selection){.described = true, .whole = true} : *context;
    if (path->operands.count)
        reached = read_expression(reading, path->operands.items[0], context);
    size_t used = 0;
    const Pattern *twig = reached.whole
                              ? condition_twig(reading->arena, reached.pattern, path->steps.items,
                                               path->steps.count, &used)
                              : NULL;
    if (twig && reading->demand->twigs.count < MOST_DEMANDS_OF_A_KIND)
        VECTOR_PUSH(reading->arena, &reading->demand->twigs, twig);
    *last_named = reached;
    for (size_t i = 0; i < path->steps.count; i++) {
        *last_named = reached;
        reached = read_step(reading, &reached, &path->steps.items[i]);
    }
    if (path->steps.count)
        note_path(reading, &reached);
    return reached;
}

static void read_value_condition(const Reading *reading, const ValueCondition *condition,
                                 const Selection *context) {
    Selection before;
    Selection reached = read_path(reading, condition->path, context, &before);
    const Steps *steps = &condition->path->steps;
    bool on_text = steps->count && step_is_plain_text(&steps->items[steps->count - 1]);
    ValueDemand value = {on_text ? before.pattern : reached.pattern, on_text, condition->type};
    if (value.pattern && condition->comparison != COMPARE_UNEQUAL &&
        reading->demand->values.count < MOST_DEMANDS_OF_A_KIND)
        VECTOR_PUSH(reading->arena, &reading->demand->values, value);
    read_expression(reading, condition->other, context);
}

static Selection read_segments(const Reading *reading, const Expression *list, Selection reached) {
    for (const Segment *segment = list->segments.items;
         segment < list->segments.items + list->segments.count; segment++) {
        Selection from = reached;
        for (size_t i = 0; i < segment->selectors.count; i++) {
            Step step = segment_step(segment, i);
            reached = read_step(reading, &from, &step);
            note_path(reading, &reached);
        }
        if (segment->selectors.count > 1)
            reached = selection_of(NO_NODES);
    }
    return reached;
}

/* Returns what is known of the expression's nodes. */
static Selection read_expression(const Reading *reading, const Expression *expression,
                                 const Selection *context) {
    Selection reached = selection_of(NO_NODES);
    ValueCondition condition;
    if (expression->kind == EXPRESSION_PATH)
        return read_path(reading, expression, context, &reached);
    if (expression->kind == EXPRESSION_SEGMENTS)
        return read_segments(reading, expression,
                             read_expression(reading, expression->operands.items[0], context));
    if (expression->kind == EXPRESSION_REGULAR) {
        VECTOR_PUSH(reading->arena, &reading->demand->paths, expression->automaton);
        reading->demand->from_context |= (expression->needs & NEEDS_NODE) != 0;
    } else if (!context->whole && condition_on_value(expression, &condition)) {
        read_value_condition(reading, &condition, context);
    } else {
        bool filters = expression->kind == EXPRESSION_FILTER;
        for (size_t i = 0; i < expression->operands.count; i++) {
            Selection operand = read_expression(reading, expression->operands.items[i],
                                                filters && i ? &reached : context);
            if (filters && !i)
                reached = selection_narrow(&operand, NO_NODES);
        }
    }
    return reached;
}

void demand_of_query(Arena *arena, const Graph *graph, const Query *query, Demand *demand) {
    Reading reading = {arena, graph, demand};
    Selection start = {.described = true, .whole = true};
    if (query->context)
        start = read_expression(&reading, query->context, &start);
    Selection reached = read_expression(&reading, query->expression, &start);
    for (size_t i = 0; i < query->columns.count; i++)
        read_expression(&reading, query->columns.items[i].expression, &reached);
}
