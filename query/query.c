#include "query/query.h"

#include "query/evaluate.h"
#include "query/functions.h"
#include "query/jsonpath.h"
#include "query/rpe.h"
#include "query/values.h"
#include "query/xpath.h"

/* An XPath beside the query itself. */
typedef struct {
    Query *query;
    Buffer *shape;
    Text text;
    const Expression *expression;
} Aside;

static void parse_aside(Task *task, void *context) {
    (void)task;
    Aside *aside = context;
    Scanner scanner = scanner_begin(aside->shape->arena, aside->text, aside->shape);
    aside->expression = xpath_parse(&scanner, &aside->query->names);
}

static const Expression *compile_aside(Query *query, Buffer *shape, const char *role,
                                       const char *text) {
    Task *task = shape->arena->task;
    buffer_format(shape, " | %s: ", role);
    Aside aside = {query, shape, text_of(text), NULL};
    if (task_try(task, parse_aside, &aside))
        return aside.expression;
    error_prefix(&task->error, "in the %.100s: ", role);
    task_raise(task);
}

/* The same text means something else with other namespaces or with variables of other types. */
static void add_bindings(const QueryRequest *request, Buffer *shape) {
    const cJSON *binding;
    cJSON_ArrayForEach (binding, request->namespaces)
        buffer_format(shape, " | xmlns:%s=%s", binding->string, binding->valuestring);
    cJSON_ArrayForEach (binding, request->variables) {
        if (cJSON_IsString(binding))
            continue;
        buffer_add(shape, TEXT(" | $"));
        buffer_add_string(shape, binding->string);
        buffer_add_string(shape, cJSON_IsNumber(binding) ? ": number" : ": boolean");
    }
}

Query query_compile(Arena *arena, const Graph *graph, NodeRange range, const cJSON *namespaces,
                    const QueryRequest *request) {
    Query query = {.request = request,
                   .names = {.graph = graph,
                             .range = range,
                             .namespaces = {request->namespaces, namespaces},
                             .variables = request->variables}};
    Buffer shape = buffer_in(arena);
    buffer_reserve(&shape, request->query.length);
    Scanner scanner = scanner_begin(arena, request->query, &shape);
    if (request->language == LANGUAGE_XPATH)
        query.expression = xpath_parse(&scanner, &query.names);
    else
        query.expression = (request->language == LANGUAGE_RPE ? rpe_parse : jsonpath_parse)(
            &scanner, &query.names, request->context != NULL);
    if (request->context)
        query.context = compile_aside(&query, &shape, "context", request->context);
    if (query.context && query.context->type != TYPE_NODES)
        task_fail(arena->task, ERROR_BAD_QUERY, "the context must select nodes");
    const cJSON *column;
    cJSON_ArrayForEach (column, request->columns) {
        const Expression *expression =
            compile_aside(&query, &shape, text_format(arena, "column %s", column->string).bytes,
                          column->valuestring);
        VECTOR_PUSH(arena, &query.columns, (QueryColumn){text_of(column->string), expression});
    }
    if (query.columns.count && query.expression->type != TYPE_NODES)
        task_fail(arena->task, ERROR_BAD_QUERY, "columns need a query that selects nodes");
    add_bindings(request, &shape);
    query.shape = buffer_text(&shape);
    return query;
}

typedef struct {
    Executor *executor;
    const Expression *call;
} TrialCall;

static void call_on_empty_text(Task *task, void *context) {
    const TrialCall *trial = context;
    Expressions arguments = {0};
    VECTOR_PUSH(&task->arena, &arguments, expression_literal(&task->arena, STRING_VALUE(TEXT(""))));
    for (size_t i = 1; i < trial->call->operands.count; i++)
        VECTOR_PUSH(&task->arena, &arguments, trial->call->operands.items[i]);
    evaluate(trial->executor, function_call(&task->arena, trial->call->function, &arguments),
             &(Focus){.node = NO_NODE});
}

/* A call such as matches(a, 'x+') is tried once. One such as matches(a, b) may fail on any node. */
static bool call_may_fail(Executor *executor, const Expression *call) {
    for (size_t i = 1; i < call->operands.count; i++)
        if (call->operands.items[i]->needs)
            return true;
    Task *task = executor->lasting->task;
    if (task_try(task, call_on_empty_text, &(TrialCall){executor, call}))
        return false;
    if (task->error.code != ERROR_BAD_QUERY)
        task_raise(task);
    return true;
}

/* Whether some part fails if it is evaluated. Which nodes a part is evaluated for depends on the
 * plan, and failing or not must not. So such a query gets the one plan that needs no index. */
static bool may_fail(Executor *executor, const Query *query) {
    bool fails = query->names.unbound.count > 0;
    for (size_t i = 0; i < query->names.fallible.count && !fails; i++)
        fails = call_may_fail(executor, query->names.fallible.items[i]);
    return fails;
}

QueryResult query_run(Executor *executor, const Query *query) {
    const QueryRequest *request = query->request;
    if (may_fail(executor, query))
        executor->only = access_path_named(TEXT("scan"));
    Selection start = selection_matching(executor, NULL, query->names.range);
    Focus focus = {NO_NODE, 1, 1, &start};
    if (query->context)
        start = evaluate_selection(executor, query->context, &focus);
    QueryResult result = {.count = 1};
    if (query->names.unbound.count)
        VECTOR_PUSH(executor->lasting, &result.warnings, query->names.unbound.items[0]);
    if (query->expression->type == TYPE_NODES) {
        Selection found = evaluate_selection(executor, query->expression, &focus);
        result.count = selection_count(executor, &found);
        size_t first = MIN(request->offset, result.count);
        size_t taken = MIN(request->limit, result.count - first);
        result.value =
            NODES_VALUE(taken ? node_set_slice(selection_first(executor, &found, first + taken),
                                               first, first + taken)
                              : NO_NODES);
    } else {
        result.value = evaluate(executor, query->expression, &focus);
    }
    names_warn(&query->names, executor->lasting,
               result.value.type == TYPE_NODES ? !result.count : !value_boolean(result.value),
               &result.warnings);
    return result;
}
