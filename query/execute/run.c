#include "query/execute/run.h"

#include "base/task.h"
#include "query/execute/evaluate.h"
#include "query/execute/values.h"

#include <sys/param.h>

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

QueryResult run_query(Executor *executor, const Query *query) {
    const QueryRequest *request = query->request;
    if (may_fail(executor, query))
        executor->planner.only = access_path_named(TEXT("scan"));
    Selection start = planner_select_all(&executor->planner, NULL, query->names.range);
    Focus focus = {NO_NODE, 1, 1, &start};
    if (query->context)
        start = evaluate_selection(executor, query->context, &focus);
    QueryResult result = {.count = 1};
    if (query->names.unbound.count)
        executor_warn(executor, "%s", query->names.unbound.items[0].bytes);
    if (query->expression->type == TYPE_NODES) {
        Selection found = evaluate_selection(executor, query->expression, &focus);
        result.count = fetch_count(executor, &found);
        size_t first = MIN(request->offset, result.count);
        size_t taken = MIN(request->limit, result.count - first);
        result.value =
            NODES_VALUE(taken ? node_set_slice(fetch_first(executor, &found, first + taken), first,
                                               first + taken)
                              : NO_NODES);
    } else {
        result.value = evaluate(executor, query->expression, &focus);
    }

    return result;
}
