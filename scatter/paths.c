#include "scatter/paths.h"

#include "query/advice/advice.h"
#include "query/execute/evaluate.h"
#include "query/execute/fetch.h"
#include "query/execute/run.h"
#include "query/execute/values.h"
#include "query/functions/library.h"
#include "query/output/items.h"
#include "query/plan/position_range.h"
#include "scatter/sums.h"

static bool is_call(const Expression *expression, const char *name) {
    return expression->kind == EXPRESSION_CALL && strcmp(expression->function->name, name) == 0;
}

static bool is_spread(const Expression *expression) {
    const Expression *const *operands = expression->operands.items;
    if (expression->type != TYPE_NODES || expression->kind == EXPRESSION_FAILURE)
        return false;
    if (expression->kind == EXPRESSION_CALL)
        return is_call(expression, "id") && operands[0]->kind == EXPRESSION_LITERAL;
    for (size_t i = 0; i < expression->operands.count; i++)
        if (i && expression->kind == EXPRESSION_FILTER ? expression_is_positional(operands[i])
                                                       : !is_spread(operands[i]))
            return false;
    return true;
}

bool paths_has_spread_context(const Query *query) {
    return !query->context || is_spread(query->context);
}

bool paths_has_rows(const Query *query) {
    bool has_rows = paths_has_spread_context(query) && is_spread(query->expression);
    for (size_t i = 0; i < query->columns.count; i++)
        has_rows &= !(query->columns.items[i].expression->needs & NEEDS_POSITION);
    return has_rows;
}

/* Sources. */

typedef struct {
    Arena *arena;
    Wanted *wanted;
    Expressions expressions; /* one for each source */
} Sources;

/* Of `(//a)[5]`, only the first five nodes can matter. */
static Source source_before(const Expression *predicate) {
    PositionRange range;
    if (position_range_of_any_size(predicate, &range) && range.last < POSITION_RANGE_END)
        return (Source){.most = range.last};
    return (Source){SIZE_MAX, predicate->kind == EXPRESSION_LAST};
}

static void find_sources(Sources *found, const Expression *expression, Source source) {
    const Expression *const *operands = expression->operands.items;
    if (is_spread(expression)) {
        VECTOR_PUSH(found->arena, &found->expressions, expression);
        VECTOR_PUSH(found->arena, &found->wanted->sources, source);
    } else if (expression->kind == EXPRESSION_FILTER) {
        find_sources(found, operands[0], source_before(operands[1]));
    } else {
        for (size_t i = 0; i < expression->operands.count; i++)
            find_sources(found, operands[i], (Source){.most = SIZE_MAX});
    }
}

/* Nothing lies outside the documents of the context. */
static Sources sources_of(Arena *arena, const Query *query, Wanted *wanted) {
    Sources found = {arena, wanted, {0}};
    find_sources(&found, paths_has_spread_context(query) ? query->expression : query->context,
                 (Source){.most = SIZE_MAX});
    return found;
}

void paths_add_sources(Arena *arena, const Query *query, Wanted *wanted) {
    sources_of(arena, query, wanted);
}

/* Parts. */

typedef enum {
    PART_COUNT,
    PART_EXISTS,
    PART_ANY,   /* a comparison with a constant, which holds if it does on some shard */
    PART_FIRST, /* the string value of the first node, or a function of that node */
    PART_TOTAL, /* sum, min, max or avg */
} PartKind;

typedef struct {
    PartKind kind;
    const Expression *nodes;
    const Expression *whole; /* that uses the nodes; NULL for their string value or existence */
    Expression *literal;     /* in its place, for the coordinator to fill in */
} Part;

typedef struct {
    Arena *arena;
    VECTOR(Part) parts;
} Split;

static const Expression *add_part(Split *split, PartKind kind, const Expression *nodes,
                                  const Expression *whole) {
    if (!is_spread(nodes))
        messages_fail_as_not_local(split->arena->task);
    ValueType type = whole ? whole->type : kind == PART_EXISTS ? TYPE_BOOLEAN : TYPE_STRING;
    Expression *literal = expression_new(split->arena, EXPRESSION_LITERAL, type);
    VECTOR_PUSH(split->arena, &split->parts, (Part){kind, nodes, whole, literal});
    return literal;
}

static bool is_constant(const Expression *expression) {
    return expression->type != TYPE_NODES && !expression->needs;
}

static bool takes_as_boolean(const Expression *parent, size_t operand) {
    if (parent->kind == EXPRESSION_CALL)
        return function_parameter(parent->function, operand) == PARAMETER_BOOLEAN;
    if (parent->kind == EXPRESSION_COMPARE)
        return parent->operands.items[!operand]->type == TYPE_BOOLEAN;
    return parent->kind != EXPRESSION_ARITHMETIC;
}

/* For a parent that looks at more of the nodes than the first one's string value. Else NULL. */
static const Expression *split_as_whole(Split *split, const Expression *parent, size_t operand) {
    Parameter parameter = parent->kind == EXPRESSION_CALL
                              ? function_parameter(parent->function, operand)
                              : PARAMETER_STRING;
    const Expression *nodes = parent->operands.items[operand];
    if (parent->kind == EXPRESSION_COUNT)
        return add_part(split, PART_COUNT, nodes, parent);
    bool compares = parent->kind == EXPRESSION_COMPARE && !takes_as_boolean(parent, operand);
    if (!compares && parameter != PARAMETER_NODES && parameter != PARAMETER_ANY)
        return NULL;
    for (size_t i = 0; i < parent->operands.count; i++)
        if (parameter == PARAMETER_ANY || (i != operand && !is_constant(parent->operands.items[i])))
            messages_fail_as_not_local(split->arena->task);
    return add_part(split,
                    compares                       ? PART_ANY
                    : parent->function->aggregates ? PART_TOTAL
                                                   : PART_FIRST,
                    nodes, parent);
}

/* A copy of an expression that gives no nodes, with a literal for each part. */
static const Expression *split_expression(Split *split, const Expression *expression) {
    const Expressions *operands = &expression->operands;
    for (size_t i = 0; i < operands->count; i++) {
        const Expression *part =
            operands->items[i]->type == TYPE_NODES ? split_as_whole(split, expression, i) : NULL;
        if (part)
            return part;
    }
    Expression *copy = arena_copy(split->arena, expression, 1, sizeof *expression);
    copy->operands = (Expressions){0};
    for (size_t i = 0; i < operands->count; i++) {
        const Expression *operand =
            operands->items[i]->type == TYPE_NODES
                ? add_part(split, takes_as_boolean(expression, i) ? PART_EXISTS : PART_FIRST,
                           operands->items[i], NULL)
                : split_expression(split, operands->items[i]);
        VECTOR_PUSH(split->arena, &copy->operands, operand);
    }
    return copy;
}

/* The part's value, if the nodes were these. */
static Value apply(Executor *executor, const Part *part, NodeSet nodes) {
    if (!part->whole)
        return STRING_VALUE(value_string(executor, NODES_VALUE(nodes)));
    Arena *arena = executor->lasting;
    Expression whole = *part->whole;
    whole.operands.items =
        arena_copy(arena, whole.operands.items, whole.operands.count, sizeof(Expression *));
    for (size_t i = 0; i < whole.operands.count; i++)
        if (whole.operands.items[i] == part->nodes)
            whole.operands.items[i] = expression_literal(arena, NODES_VALUE(nodes));
    return evaluate(executor, &whole, &(Focus){NO_NODE, 1, 1, NULL});
}

static Value combine(Coordinator *coordinator, Executor *executor, const Part *part,
                     size_t number) {
    Merge *merge =
        merge_open(coordinator, (MergeJob){JOB_PART, number, .most = SIZE_MAX, .counts = true});
    Row first;
    if (part->kind == PART_COUNT)
        return NUMBER_VALUE((double)merge_count(merge));
    if (part->kind == PART_EXISTS || part->kind == PART_ANY)
        return BOOLEAN_VALUE(merge_count(merge) > 0);
    if (part->kind == PART_TOTAL && merge_count(merge))
        return NUMBER_VALUE(sums_combine(merge, executor, part->whole->function->name));
    if (!merge_next(merge, &first))
        return apply(executor, part, NO_NODES);
    return part->literal->type == TYPE_BOOLEAN ? BOOLEAN_VALUE(text_is(first.payload, "true"))
                                               : STRING_VALUE(first.payload);
}

Value paths_evaluate(Coordinator *coordinator, Executor *executor, const Query *query) {
    if (query->expression->type == TYPE_NODES || !paths_has_spread_context(query) ||
        query->names.unbound.count)
        messages_fail_as_not_local(coordinator->task);
    Split split = {.arena = executor->lasting};
    const Expression *rest = split_expression(&split, query->expression);
    if (!split.parts.count && query->request->document)
        gather_require(coordinator, (TextList){(Text[]){text_of(query->request->document)}, 1, 1});
    for (size_t i = 0; i < split.parts.count; i++)
        split.parts.items[i].literal->literal =
            combine(coordinator, executor, &split.parts.items[i], i);
    return evaluate(executor, rest, &(Focus){NO_NODE, 1, 1, NULL});
}

/* The shard's side. */

/* Runs one expression of the query in the query's place. Nodes on the namespace axis have an order
 * of their own, and are left to the coordinator. */
static QueryResult run_instead(Page *page, const Query *query, const Expression *expression,
                               size_t offset, size_t limit) {
    QueryRequest request = *query->request;
    request.offset = offset;
    request.limit = limit;
    Query part = *query;
    part.request = &request;
    part.expression = expression;
    part.context = paths_has_spread_context(query) ? query->context : NULL;
    QueryResult result = run_query(page->executor, &part);
    if (page->executor->namespace_nodes.count && limit)
        messages_fail_as_not_local(page->out->arena->task);
    return result;
}

typedef struct {
    Page *page;
    Buffer row;
    size_t left; /* nodes */
} RowWriter;

static bool take_row(void *context, NodeId node) {
    RowWriter *writer = context;
    Page *page = writer->page;
    uint64_t version = graph_document_of(page->executor->walk.graph, node)->info.version;
    page_add(page, (Row){version, 1, .payload = buffer_text(&writer->row)});
    writer->row.length = 0;
    page_begin_row(page);
    return --writer->left && page_has_room(page);
}

static size_t serve_rows(Page *page, const Query *query) {
    const ShardRequest *request = page->request;
    QueryResult result = run_instead(page, query, query->expression, request->skip, request->most);
    NodeSet nodes = result.value.nodes;
    RowWriter writer = {page, buffer_in(page->executor->lasting), nodes.count};
    page_begin_row(page);
    items_write_each(page->executor, query, nodes, &writer.row, take_row, &writer);
    page->summary.has_more |= request->skip + nodes.count < result.count;
    return result.count;
}

static size_t serve_part(Page *page, const Query *query) {
    Executor *executor = page->executor;
    Split split = {.arena = executor->lasting};
    split_expression(&split, query->expression);
    if (page->request->number >= split.parts.count)
        fail_as_damaged(split.arena->task);
    const Part *part = &split.parts.items[page->request->number];
    if (part->kind == PART_ANY)
        return run_instead(page, query, part->whole, 0, 0).value.boolean;
    size_t wanted = part->kind == PART_TOTAL ? SIZE_MAX : part->kind == PART_FIRST;
    QueryResult result = run_instead(page, query, part->nodes, 0, wanted);
    NodeSet nodes = result.value.nodes;
    if (part->kind == PART_TOTAL)
        sums_write(page, nodes, part->whole->function->name);
    else if (nodes.count)
        page_add(page, (Row){graph_document_of(executor->walk.graph, nodes.ids[0])->info.version, 1,
                             .payload = value_string(executor, apply(executor, part, nodes))});
    return result.count;
}

static size_t serve_source(Page *page, const Query *query) {
    Wanted wanted = {0};
    Sources found = sources_of(page->executor->lasting, query, &wanted);
    size_t number = page->request->number;
    if (number >= found.expressions.count)
        fail_as_damaged(found.arena->task);
    Source source = wanted.sources.items[number];
    QueryResult result = run_instead(page, query, found.expressions.items[number], 0, source.most);
    gather_write_source(page, page->executor->walk.graph, source, result.value.nodes);
    return result.count;
}

void paths_serve(Page *page, const Query *query) {
    Job job = page->request->job;
    size_t count = (job == JOB_ROWS   ? serve_rows
                    : job == JOB_PART ? serve_part
                                      : serve_source)(page, query);
    page->summary.count = count;
    if (page->request->is_first && job != JOB_SOURCE)
        advice_review(page->executor, query, !count);
}
