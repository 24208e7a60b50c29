#include "scatter/xquery/coordinate.h"

#include "scatter/paths.h"
#include "scatter/xquery/groups.h"
#include "scatter/xquery/semi_join.h"
#include "scatter/xquery/sources.h"
#include "scatter/xquery/split.h"
#include "xquery/output/rows.h"
#include "xquery/run/ordering.h"
#include "xquery/types/compare.h"

typedef struct {
    Coordinator *coordinator;
    const Locality *locality;
    Parts parts;
    Text *join_keys; /* for each part, those for its semi-join, once they are known */
} Plan;

/* The keys of the row at the front of each shard. */
typedef struct {
    Run *run;
    const Term *clause;
    Item *keys;
} Fronts;

static void read_keys(void *context, const Row *row) {
    const Fronts *fronts = context;
    size_t width = fronts->clause->operands.count;
    Decoder in = {fronts->run->task, row->keys};
    for (size_t i = 0; i < width; i++)
        fronts->keys[row->shard * width + i] =
            decode_number(&in) ? wire_read(fronts->run, &in) : NO_VALUE;
}

static int compare_fronts(void *context, uint32_t shard, uint32_t other) {
    const Fronts *fronts = context;
    size_t width = fronts->clause->operands.count;
    const Item *a = &fronts->keys[shard * width];
    const Item *b = &fronts->keys[other * width];
    for (size_t i = 0; i < width; i++)
        if (a[i].type != b[i].type && a[i].type != NO_VALUE.type && b[i].type != NO_VALUE.type &&
            atomic_order(fronts->run, a[i], b[i], COLLATION_CODEPOINT, true) == ORDER_INCOMPARABLE)
            messages_fail_as_not_local(fronts->run->task);
    return sorter_compare(fronts->run, fronts->clause, a, b);
}

/* NULL if the part's items are in document order. */
static const RowOrder *order_of(const Plan *plan, const Part *part) {
    Run *run = plan->locality->run;
    if (part->kind != PART_ITEMS || !locality_has(plan->locality, part->term, TRAIT_SORTED))
        return NULL;
    const Term *clause = term_operand(part->term, part->term->operands.count - 2);
    Fronts fronts = {
        run, clause,
        ARENA_ARRAY(run->arena, Item, clause->operands.count * plan->coordinator->shards->count)};
    RowOrder order = {read_keys, compare_fronts, arena_copy(run->arena, &fronts, 1, sizeof fronts)};
    return arena_copy(run->arena, &order, 1, sizeof order);
}

/* Its arguments are the part's number and its parameters. */
static Sequence fetch_part(const BuiltinCall *call) {
    /* A part in a loop costs a round trip for each turn. This many take about as long as gathering
     * a hundred megabytes does. */
    enum { MOST_ROUNDS = 1000 };
    Run *run = call->run;
    const Plan *plan = run->split;
    size_t number = (size_t)call->arguments[0].one.integer;
    const Part *part = &plan->parts.items[number];
    if (call->count > 1 && plan->coordinator->rounds > MOST_ROUNDS)
        messages_fail_as_not_local(run->task);
    Buffer parameters = run_buffer(run);
    for (size_t i = 1; i < call->count; i++)
        wire_write_sequence(run, &call->arguments[i], USE_ITEMS, &parameters);
    buffer_add(&parameters, plan->join_keys[number]);
    Merge *merge =
        merge_open(plan->coordinator,
                   (MergeJob){JOB_PART, number, buffer_text(&parameters), .most = part->most,
                              .keeps_rows = true, .order = order_of(plan, part)});
    if (part->kind == PART_GROUPS)
        return groups_read(run, part, merge);
    Items items = {0};
    for (Row row; merge_next(merge, &row);)
        for (Decoder in = {run->task, row.payload}; in.rest.length; task_tick(run->task, 2)) {
            Item item = wire_read(run, &in);
            VECTOR_PUSH(run->arena, &items, item);
        }
    for (size_t inner = number + 1; inner < plan->parts.count; inner++) {
        const SemiJoin *join = &plan->parts.items[inner].join;
        if (join->exists && join->outer == number && !plan->join_keys[inner].bytes)
            plan->join_keys[inner] =
                semi_join_write_keys(run, run->executor->lasting, join, &items);
    }
    return sequence_of_items(&items);
}

/* The nodes that it gives are only copied or written out, so they may be remembered. */
const Builtin xquery_fetcher[] = {{"fetch", "item()* -> item()*", fetch_part, BUILTIN_REPEATS, 0},
                                  {0}};

static size_t write_rows(const Plan *plan, const Part *part, Window window,
                         const ResultSink *sink) {
    const QueryRequest *request = sink->fields.request;
    Executor *executor = plan->locality->run->executor;
    MergeJob job = rows_job(request, window);
    job.order = order_of(plan, part);
    Merge *merge = merge_open(plan->coordinator, job);
    size_t count = rows_count(merge, window);
    coordinator_report(plan->coordinator, executor);
    if (request->output == OUTPUT_JSON)
        json_string(sink->json, "type", "sequence");
    else
        sink->announces(sink->context, count);
    if (request->output == OUTPUT_CSV)
        rows_write_header(&sink->fields, NULL, sink->json->out);
    rows_write_merged(merge, request, window, executor, sink->json);
    return count;
}

size_t xquery_coordinate(Coordinator *coordinator, XQuery *query, XQueryOutput output) {
    Run *run = xquery_run(query);
    const char *document = coordinator->call->request->document;
    Locality locality = locality_of(query);
    Plan plan = {coordinator, &locality, {0}, NULL};
    if (!paths_has_spread_context(xquery_common(query)) || locality.has_own_focus ||
        (document && locality.leaves_focus))
        messages_fail_as_not_local(run->task);
    gather_require(coordinator, locality.documents); /* since doc() cannot fail on a shard */
    run->now = coordinator->model.now;
    run->split = &plan;
    Part part;
    Window window;
    if (split_for_rows(&locality, query, &part, &window)) {
        ResultSink sink = xquery_begin(query, output);
        return write_rows(&plan, &part, window, &sink);
    }
    plan.parts = split_into_parts(&locality, query, xquery_fetcher);
    plan.join_keys = ARENA_ZEROED(run->executor->lasting, Text, plan.parts.count);
    if (document)
        gather_require(coordinator, (TextList){(Text[]){text_of(document)}, 1, 1});
    part_recount(run, run->program->body->body);
    xquery_rewrite(query);
    ResultSink sink = xquery_begin(query, output);
    return result_write(&sink);
}

bool xquery_leaves_focus(XQuery *query) {
    return locality_of(query).leaves_focus;
}

void xquery_add_sources(XQuery *query, Wanted *wanted) {
    Locality locality = locality_of(query);
    sources_find(&locality, query, wanted);
}
