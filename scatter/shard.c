#include "scatter/shard.h"

#include "base/fields.h"
#include "query/advice/names.h"
#include "scatter/paths.h"
#include "scatter/xquery/serve.h"

typedef struct {
    Collection *shard;
    const Snapshot *snapshot;
    Text request;
    const atomic_bool *cancelled;
    Text reply;
    bool has_more;
} Serving;

static uint64_t first_version_of(const Graph *graph) {
    NodeRange rest = graph_all(graph);
    NodeRange live;
    return graph_next_live(graph, &rest, &live) ? graph_document_of(graph, live.first)->info.version
                                                : 0;
}

/* For a source, a `document` that lies on another shard leaves this one nothing to start from. */
static NodeRange range_of(Task *task, const Graph *graph, const char *name, Job job) {
    const Document *document = name ? graph_document_named(graph, text_of(name)) : NULL;
    if (name && !document && job != JOB_SOURCE)
        messages_fail_as_not_local(task);
    return document ? document->nodes : name ? (NodeRange){0} : graph_all(graph);
}

static void summarise(Page *page, const Query *query) {
    const Executor *executor = page->executor;
    ShardSummary *summary = &page->summary;
    for (size_t i = 0; i < executor->warnings.count; i++)
        VECTOR_PUSH(executor->lasting, &summary->warnings,
                    (ShardWarning){executor->warnings.items[i], executor->lacks >> i & 1});
    for (size_t found_nothing = 0; found_nothing < 2 && page->request->is_first; found_nothing++)
        summary->doubts_names[found_nothing] = names_may_need_advice(&query->names, found_nothing);
    summary->used = executor->used;
    summary->visited = executor->walk.visited;
    summary->validated = executor->walk.validated;
    summary->plan.items = executor->plan.items;
    summary->plan.count = executor->plan.count;
}

/* The shard logs the whole query, so that its advisor builds what its parts need. */
static void serve_query(Task *task, const Serving *serving, Page *page) {
    const ShardRequest *asked = page->request;
    Collection *shard = serving->shard;
    QueryRequest request = request_read(task, fields_parse(task, asked->query));
    const Snapshot *snapshot = answer_snapshot(shard, task, &request);
    snapshot = snapshot->version == serving->snapshot->version ? snapshot : serving->snapshot;
    QueryScope scope =
        answer_scope(snapshot, range_of(task, &snapshot->graph, request.document, asked->job));
    if (!graph_live_documents(&snapshot->graph))
        return;
    Micros started = clock_steady();
    QueryCall call = {&request, .as_json = asked->query};
    scope.borrowed = asked->borrowed.length ? fields_parse(task, asked->borrowed) : NULL;
    page->executor = answer_executor(shard->shared, snapshot, task, &call);
    Query query;
    if (request.language == LANGUAGE_XQUERY) {
        query = *xquery_serve(page, scope, &request, shared_options(shard->shared).depth);
    } else {
        query = query_compile(&task->arena, scope, &request);
        paths_serve(page, &query);
    }
    summarise(page, &query);
    call.shape = query.shape;
    call.took = clock_steady() - started;
    if (asked->is_first)
        answer_log(shard, &call, page->summary.count);
}

static void serve(Task *task, void *context) {
    Serving *serving = context;
    ShardRequest request = messages_read_request(task, serving->request);
    task->cancelled = serving->cancelled;
    task->for_command_line = request.for_command_line;
    answer_set_limits(serving->shard->shared, task,
                      &(QueryRequest){.timeout = MAX(request.time_left, 1)}, clock_steady());
    Buffer reply = buffer_in(&task->arena);
    Page page = {&request, &reply, .kept_warnings = SIZE_MAX};
    page.summary.first_version = first_version_of(&serving->snapshot->graph);
    if (request.job < JOB_NAMED)
        serve_query(task, serving, &page);
    else
        gather_serve(&page, serving->snapshot);
    messages_write_summary(&reply, &page.summary);
    serving->reply = buffer_text(&reply);
    serving->has_more = page.summary.has_more;
}

/* The work has a task of its own, so that its memory is given back before the next shard's begins.
 */
bool shard_answer(Collection *shard, const Snapshot *snapshot, Text request, Buffer *out) {
    Task *outer = out->arena->task;
    Task *task = task_new_inner(outer);
    Serving serving = {shard, snapshot, request, .cancelled = outer->cancelled};
    if (task_try(task, serve, &serving))
        buffer_add(out, serving.reply);
    else
        messages_write_failure(out, &task->error);
    task_end_inner(outer, task);
    return serving.has_more;
}
