/* Evaluates the keys of computed columns; see column_evaluate_key in index/column/column.h. */
#include "index/column/column.h"
#include "index/scan/scan.h"
#include "query/execute/evaluate.h"
#include "query/execute/values.h"
#include "query/functions/library.h"
#include "xquery/xquery.h"

typedef struct {

    const ColumnPlan *plan;
    NodeSet owners;
    KeyTaker *take;
    void *context;
} Keying;

static void evaluate_xpath(Executor *executor, QueryScope scope, const Keying *work) {
    Query query =
        query_compile(executor->lasting, scope, &(QueryRequest){.query = work->plan->key});
    Arena *arena = executor->walk.arena;
    arena_allocate(arena, 1, 1); /* or each owner would get and free the first chunk */
    ArenaMark mark = arena_mark(arena);
    for (size_t i = 0; i < work->owners.count; i++) {
        Value value =
            evaluate(executor, query.expression, &(Focus){work->owners.ids[i], 1, 1, NULL});
        work->take(work->context, work->owners.ids[i],
                   value.type == TYPE_NUMBER ? CELL_DOUBLE : CELL_TEXT,
                   value_string(executor, value));
        arena_rewind(arena, mark);
    }
}

void column_evaluate_key(Task *task, const Graph *graph, const ColumnPlan *plan, NodeSet owners,
                         KeyTaker *take, void *context) {
    static const IndexSet NO_INDEXES = {0};
    Executor *executor = executor_create(task, graph, &NO_INDEXES);
    executor->planner.only = &scan_path;
    QueryScope scope = {graph, graph_all(graph), NULL, .functions = &function_library};
    if (plan->is_xquery)
        xquery_evaluate_key(executor, scope, plan->key, owners, take, context);
    else
        evaluate_xpath(executor, scope, &(Keying){plan, owners, take, context});
    arena_free(executor->walk.arena);
}
