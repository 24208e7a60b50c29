#include "query/algebra/query.h"
#include "query/algebra/bind.h"

/* The XPath of a context or a column. */
typedef struct {
    Query *query;
    Buffer *shape;
    Text text;
    const Expression *expression;
} SideQuery;

/* In XPath, a $ is followed by a variable's name. */
static bool is_jsonpath(const Query *query, Text text) {
    return query->names.in_column && query->request->language == LANGUAGE_JSONPATH &&
           text_starts_with(text, TEXT("$")) && (text.length == 1 || strchr(".[ ", text.bytes[1]));
}

static void parse_side_query(Task *task, void *context) {
    (void)task;
    SideQuery *side = context;
    Scanner scanner = scanner_begin(side->shape->arena, side->text, side->shape);
    Names *names = &side->query->names;
    side->expression = is_jsonpath(side->query, side->text)
                           ? bind_jsonpath(&scanner, names, jsonpath_parse(&scanner), true)
                           : bind_xpath(&scanner, names, xpath_parse(&scanner));
}

static const Expression *compile_side_query(Query *query, Buffer *shape, const char *role,
                                            const char *text) {
    Task *task = shape->arena->task;
    buffer_format(shape, " | %s: ", role);
    SideQuery side = {query, shape, text_of(text), NULL};
    if (task_try(task, parse_side_query, &side))
        return side.expression;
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
        buffer_add_string(shape, cJSON_IsNumber(binding) ? ": number"
                                 : cJSON_IsBool(binding) ? ": boolean"
                                                         : ": JSON");
    }
}

static const Expression *compile_main(Scanner *scanner, Names *names, const QueryRequest *request) {
    bool from_context = request->context != NULL;
    if (request->language == LANGUAGE_XPATH)
        return bind_xpath(scanner, names, xpath_parse(scanner));
    if (request->language == LANGUAGE_RPE)
        return bind_rpe(scanner, names, rpe_parse(scanner), from_context);
    return bind_jsonpath(scanner, names, jsonpath_parse(scanner), from_context);
}

Query query_begin(QueryScope scope, const QueryRequest *request) {
    return (Query){.request = request,
                   .names = {.graph = scope.graph,
                             .range = scope.range,
                             .in_one_document = request->document != NULL,
                             .functions = scope.functions,
                             .namespaces = {request->namespaces, scope.namespaces, scope.borrowed},
                             .variables = request->variables}};
}

void query_compile_context(Query *query, Buffer *shape) {
    if (!query->request->context)
        return;
    query->context = compile_side_query(query, shape, "context", query->request->context);
    if (query->context->type != TYPE_NODES)
        task_fail(shape->arena->task, ERROR_BAD_QUERY, "the context must select nodes");
}

void query_end(Query *query, Buffer *shape) {
    add_bindings(query->request, shape);
    query->shape = buffer_text(shape);
}

Query query_compile(Arena *arena, QueryScope scope, const QueryRequest *request) {
    assert(request->language != LANGUAGE_XQUERY);
    Query query = query_begin(scope, request);
    Buffer shape = buffer_in(arena);
    buffer_reserve(&shape, request->query.length);
    Scanner scanner = scanner_begin(arena, request->query, &shape);
    query.expression = compile_main(&scanner, &query.names, request);
    query_compile_context(&query, &shape);
    query.names.in_column = true;
    const cJSON *column;
    cJSON_ArrayForEach (column, request->columns) {
        const Expression *expression = compile_side_query(
            &query, &shape, text_format(arena, "column %s", column->string).bytes,
            column->valuestring);
        VECTOR_PUSH(arena, &query.columns,
                    (QueryColumn){text_of(column->string), expression,
                                  is_jsonpath(&query, text_of(column->valuestring))});
    }
    if (query.columns.count && query.expression->type != TYPE_NODES)
        task_fail(arena->task, ERROR_BAD_QUERY, "columns need a query that selects nodes");
    query_end(&query, &shape);
    return query;
}
