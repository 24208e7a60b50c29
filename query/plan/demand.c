
#include "query/plan/demand.h"
#include "index/words/splitter.h"
#include "query/algebra/selection.h"
#include "query/plan/columns.h"
#include "query/plan/conditions.h"

/* Bounds the work of mining one shape. Further paths of a generated query earn no index, and the
 * workload's report says so. */
enum { MOST_DEMANDS_OF_A_KIND = 256 };

static bool has_room(const DemandReader *reader, size_t noted) {
    reader->demand->is_cut |= noted >= MOST_DEMANDS_OF_A_KIND;
    return noted < MOST_DEMANDS_OF_A_KIND;
}

static void note_path(const DemandReader *reader, const Selection *reached) {
    if (reached->pattern && has_room(reader, reader->demand->paths.count)) {
        const Automaton *automaton =
            automaton_of_pattern(reader->arena, reader->graph, reached->pattern);
        VECTOR_PUSH(reader->arena, &reader->demand->paths, automaton);
    }
}

/* NULL if it is not spelled out, or has no stemmer. */
static const char *language_of(const DemandReader *reader, const ValueCondition *condition) {
    const Expression *language = condition->language;
    if (!language || language->kind != EXPRESSION_LITERAL || language->type != TYPE_STRING)
        return language ? NULL : "";
    const WordSplitter *splitter = splitter_of_words(reader->arena->task, language->literal.text);
    return splitter ? splitter_language(splitter) : NULL;
}

static void note_texts(const DemandReader *reader, const Selection *from, const Step *step) {
    ValueCondition condition;
    ValueDemand value = {.on_text = true};
    if (!from->described ||
        !condition_on_texts(reader->arena, from->pattern, step, &condition, &value.pattern))
        return;
    value.type = condition.type;
    value.language = language_of(reader, &condition);
    if (value.language && condition.comparison != COMPARE_UNEQUAL &&
        has_room(reader, reader->demand->values.count))
        VECTOR_PUSH(reader->arena, &reader->demand->values, value);
}

static Selection read_step(const DemandReader *reader, const Selection *from, const Step *step) {
    Selection reached = selection_describe_step(reader->arena, from, step->axis, &step->test);
    if (reached.pattern != from->pattern &&
        (!reached.pattern || reached.pattern->previous != from->pattern))
        note_path(reader, from);
    note_texts(reader, from, step);
    for (size_t i = 0; i < step->predicates.count; i++)
        demand_of_expression(reader, step->predicates.items[i], &reached);
    return reached;
}

/* `last_named` gets where the path was before it left the vertices, as for text(). */
static Selection read_steps(const DemandReader *reader, const Steps *steps, Selection reached,
                            Selection *last_named) {
    size_t used = 0;
    const Pattern *twig = reached.whole ? condition_twig(reader->arena, reached.pattern,
                                                         steps->items, steps->count, &used)
                                        : NULL;
    if (twig && has_room(reader, reader->demand->twigs.count))
        VECTOR_PUSH(reader->arena, &reader->demand->twigs, twig);
    *last_named = reached;
    for (size_t i = 0; i < steps->count; i++) {
        *last_named = reached;
        reached = read_step(reader, &reached, &steps->items[i]);
    }
    if (steps->count)
        note_path(reader, &reached);
    return reached;
}

Selection demand_of_steps(const DemandReader *reader, const Steps *steps, const Selection *from) {
    Selection unused;
    return read_steps(reader, steps, *from, &unused);
}

void demand_of_column(const DemandReader *reader, const Step *steps, size_t count,
                      const Selection *rows) {
    ColumnDemand wanted = {rows->pattern, {0}};
    if (rows->pattern && rows->pattern->test.label != NO_LABEL && rows->pattern->test.kinds &&
        plan_column_for(rows->pattern->test.label, steps, count, &wanted.plan) &&
        has_room(reader, reader->demand->columns.count))
        VECTOR_PUSH(reader->arena, &reader->demand->columns, wanted);
}

void demand_of_key(const DemandReader *reader, const ColumnPlan *plan, const Selection *rows) {
    ColumnDemand wanted = {rows->pattern, *plan};
    wanted.plan.key = text_copy(reader->arena, plan->key);
    if (has_room(reader, reader->demand->columns.count))
        VECTOR_PUSH(reader->arena, &reader->demand->columns, wanted);
}

void demand_of_test(const DemandReader *reader, const Steps *steps, const Selection *from,
                    ValueTestType type, const char *language) {
    Selection before;
    Selection reached = read_steps(reader, steps, *from, &before);
    bool on_text = steps->count && step_is_plain_text(&steps->items[steps->count - 1]);
    if (reader->computes && type != VALUE_SUBSTRING && type != VALUE_WORDS)
        demand_of_column(reader, steps->items, steps->count, from);
    ValueDemand value = {on_text ? before.pattern : reached.pattern, on_text, type, language};
    if (value.pattern && has_room(reader, reader->demand->values.count))
        VECTOR_PUSH(reader->arena, &reader->demand->values, value);
}

static Selection read_path(const DemandReader *reader, const Expression *path,
                           const Selection *context) {
    Selection start = path->absolute ? (Selection){.described = true, .whole = true} : *context;
    if (path->operands.count)
        start = demand_of_expression(reader, path->operands.items[0], context);
    return demand_of_steps(reader, &path->steps, &start);
}

static void read_value_condition(const DemandReader *reader, const ValueCondition *condition,
                                 const Selection *context) {
    const char *language = language_of(reader, condition);
    if (condition->comparison == COMPARE_UNEQUAL || !language)
        demand_of_steps(reader, &condition->path->steps, context);
    else
        demand_of_test(reader, &condition->path->steps, context, condition->type, language);
    demand_of_expression(reader, condition->other, context);
}

static Selection read_segments(const DemandReader *reader, const Expression *list,
                               Selection reached) {
    for (const Segment *segment = list->segments.items;
         segment < list->segments.items + list->segments.count; segment++) {
        Selection from = reached;
        for (size_t i = 0; i < segment->selectors.count; i++) {
            Step step = segment_step(segment, i);
            reached = read_step(reader, &from, &step);
            note_path(reader, &reached);
        }
        if (segment->selectors.count > 1)
            reached = selection_of(NO_NODES);
    }
    return reached;
}

Selection demand_of_expression(const DemandReader *reader, const Expression *expression,
                               const Selection *context) {
    Selection reached = selection_of(NO_NODES);
    ValueCondition condition;
    ColumnPlan plan;
    if (!context->whole && condition_on_key(expression, &condition) &&
        plan_column_for_key(reader->arena, &reader->graph->labels, context, condition.path, &plan))
        demand_of_key(reader, &plan, context);
    if (expression->kind == EXPRESSION_PATH)
        return read_path(reader, expression, context);
    if (expression->kind == EXPRESSION_SEGMENTS)
        return read_segments(reader, expression,
                             demand_of_expression(reader, expression->operands.items[0], context));
    if (expression->kind == EXPRESSION_REGULAR) {
        VECTOR_PUSH(reader->arena, &reader->demand->paths, expression->automaton);
        reader->demand->from_context |= (expression->needs & NEEDS_NODE) != 0;
    } else if (!context->whole && condition_on_value(expression, &condition)) {
        read_value_condition(reader, &condition, context);
    } else if (expression->kind == EXPRESSION_CALL && expression->function->aggregates) {
        DemandReader computing = *reader;
        computing.computes = true;
        Selection values = demand_of_expression(&computing, expression->operands.items[0], context);
        demand_of_column(reader, NULL, 0, &values);
    } else {
        bool filters = expression->kind == EXPRESSION_FILTER;
        for (size_t i = 0; i < expression->operands.count; i++) {
            Selection operand = demand_of_expression(reader, expression->operands.items[i],
                                                     filters && i ? &reached : context);
            if (filters && !i)
                reached = selection_narrow(&operand, NO_NODES);
        }
    }
    return reached;
}

void demand_of_query(const DemandReader *reader, const Query *query) {
    Selection start = {.described = true, .whole = true};
    if (query->context)
        start = demand_of_expression(reader, query->context, &start);
    Selection reached = demand_of_expression(reader, query->expression, &start);
    for (size_t i = 0; i < query->columns.count; i++) {
        const Expression *column = query->columns.items[i].expression;
        demand_of_expression(reader, column, &reached);
        if (query->request->limit == SIZE_MAX && expression_is_relative_path(column))
            demand_of_column(reader, column->steps.items, column->steps.count, &reached);
    }
}
