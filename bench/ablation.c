/* Times queries on a tuned store with each learned access path taken away in turn.
 *
 * The argument is the store, and standard input has one query request a line. For each request, a
 * line of JSON gives the microseconds with all indexes, without each kind, and with each kind
 * insisted on. */
#include "base/fields.h"
#include "base/files.h"
#include "bench/program.h"
#include "query/execute/run.h"
#include "query/functions/library.h"

#include <stdio.h>

typedef struct {
    const Snapshot *snapshot;
    QueryRequest request;
    IndexSet indexes;
    const AccessPath *only;
    size_t count; /* of the answer */
} Trial;

static void run_once(Task *task, void *context) {
    Trial *trial = context;
    const Graph *graph = &trial->snapshot->graph;
    QueryScope scope = {graph, graph_all(graph), NULL, .functions = &function_library};
    Query query = query_compile(&task->arena, scope, &trial->request);
    Executor *executor = executor_create(task, graph, &trial->indexes);
    executor->planner.only = trial->only;
    trial->count = run_query(executor, &query).count;
}

/* The best of several turns, each long enough for a clock that counts microseconds. */
static double time_of(Task *task, Trial trial) {
    enum { TURNS = 5, TURN_MICROS = 2000 };
    size_t expected = trial.count;
    double best = 0;
    for (size_t turn = 0; turn < TURNS; turn++) {
        Micros started = clock_steady();
        size_t runs = 0;
        for (; clock_steady() - started < TURN_MICROS; runs++)
            if (!task_run(run_once, &trial, &task->error))
                task_raise(task);
        double took = (double)(clock_steady() - started) / (double)runs;
        best = turn ? MIN(best, took) : took;
    }
    if (trial.count != expected)
        task_fail(task, ERROR_DAMAGED, "an index changed the count of %.*s",
                  TEXT_BRIEF(trial.request.query));
    return best;
}

/* Without the indexes of one access path, or with NULL, of all that are learned. */
static Trial without(Task *task, Trial trial, const AccessPath *path) {
    VECTOR(Index) kept = {0};
    for (size_t i = 0; i < trial.indexes.count; i++) {
        const Index *index = &trial.indexes.items[i];
        if (index->path->traits & PATH_ALWAYS || (path && index->path != path))
            VECTOR_PUSH(&task->arena, &kept, *index);
    }
    trial.indexes = (IndexSet){kept.items, kept.count};
    return trial;
}

static void write_times(Task *task, Trial trial, Json *json) {
    run_once(task, &trial);
    json_number(json, "all", time_of(task, trial));
    json_number(json, "untuned", time_of(task, without(task, trial, NULL)));
    for (const AccessPath *const *path = access_paths; *path; path++) {
        Trial insisting = trial;
        insisting.only = *path;
        json_open_object(json, (*path)->name);
        if (!((*path)->traits & PATH_ALWAYS))
            json_number(json, "without", time_of(task, without(task, trial, *path)));
        json_number(json, "only", time_of(task, insisting));
        json_close_object(json);
    }
}

static void run(Task *task, void *engine) {
    const Snapshot *snapshot =
        collection_snapshot(engine_collection(engine, task, TEXT("default"), false), task);
    for (Text rest = files_read(&task->arena, "/dev/stdin"); rest.length;) {
        const cJSON *request = fields_parse(task, text_next_field(&rest, '\n'));
        Buffer out = buffer_in(&task->arena);
        Json json = json_into(&out);
        json_open_object(&json, NULL);
        write_times(task,
                    (Trial){snapshot, request_read(task, request), snapshot->indexes, NULL, 0},
                    &json);
        json_close_object(&json);
        puts(buffer_string(&out));
    }
}

int main(int count, char **arguments) {
    return bench_main(count, arguments, run);
}
