#include "scatter/xquery/serve.h"

#include "scatter/paths.h"
#include "scatter/xquery/coordinate.h"
#include "scatter/xquery/groups.h"
#include "scatter/xquery/partials.h"
#include "scatter/xquery/shipper.h"
#include "scatter/xquery/sources.h"
#include "scatter/xquery/split.h"
#include "xquery/run/variables.h"

/* The term, with marks if its items do not tell their documents. */
static Term *start_items(const Locality *locality, Shipper *shipper, Term *term) {
    Run *run = locality->run;
    if (locality_has(locality, term, TRAITS_OF_NODES))
        return term;
    if (term->kind != TERM_FLWOR) { /* `a/b` and `a ! b` are `for . in a return b` */
        Term *loop = part_term(run, CLAUSE_FOR, term, term_operand(term, 0), NULL);
        loop->variable = term->variable;
        term = part_term(run, TERM_FLWOR, term, loop, term_last(term));
    }
    Variable *driver = term_operand(term, 0)->variable;
    Term *order = term_operand(term, term->operands.count - 2);
    if (order->kind == CLAUSE_ORDER) {
        shipper->key_count = order->operands.count;
        VECTOR_PUSH(run->arena, &order->variables, driver); /* a later variable may hide it */
    }
    shipper_mark_turns(run, shipper, term, driver);
    return term;
}

/* An aggregate without a call is one of existence. */
static Term *start_aggregate(const Locality *locality, Shipper *shipper, bool in_order) {
    Run *run = locality->run;
    Part *part = &shipper->part;
    if (!part->aggregates.count) {
        Term *choice =
            part_term(run, TERM_IF, part->term, part_call_standard(run, "exists", part->term),
                      part_literal(run, part->term, sequence_of_boolean(true)));
        term_add(run->arena, choice, part_literal(run, part->term, EMPTY_SEQUENCE));
        return choice;
    }
    const Term *call = part->aggregates.items[0];
    if (in_order && !builtin_is_called(call, "count"))
        return start_items(locality, shipper, part->term);
    part->use = USE_ITEMS;
    part->is_distinct = false;
    return partials_start(run, call, false);
}

static Term *start_part(const Locality *locality, Shipper *shipper, bool in_order) {
    const Part *part = &shipper->part;
    if (part->kind == PART_AGGREGATE)
        return start_aggregate(locality, shipper, in_order);
    if (part->kind == PART_ITEMS)
        return shipper->page->request->job == JOB_SOURCE
                   ? part->term
                   : start_items(locality, shipper, part->term);
    groups_start(locality->run, part, in_order);
    return part->term;
}

/* Puts a `let` for each variable from outside in front of the term. */
static Term *close_over(const Locality *locality, Shipper *shipper, Term *term) {
    Run *run = locality->run;
    const Variables *outer = &shipper->part.outer;
    Decoder parameters = {run->task, shipper->page->request->arguments};
    Term *flwor = part_term(run, TERM_FLWOR, term, NULL, NULL);
    for (size_t i = 0; i < outer->count; i++) {
        Variable *variable = outer->items[i];
        if (part_is_parameter(locality, variable)) {
            variable->value = part_literal(run, term, wire_read_sequence(run, &parameters));
            variable->is_members = false;
        }
        Term *let = part_term(run, CLAUSE_LET, term, variable->value, NULL);
        let->variable = variable;
        let->level = variable->level;
        flwor->level = MIN(flwor->level, variable->level);
        term_add(run->arena, flwor, let);
    }
    shipper->join_keys = parameters.rest;
    term_add(run->arena, flwor, term);
    return outer->count ? flwor : term;
}

static void find_part(Locality *locality, const XQuery *query, Shipper *shipper) {
    const ShardRequest *request = shipper->page->request;
    Task *task = locality->run->task;
    Wanted wanted = {0};
    if (request->job == JOB_ROWS) {
        if (!split_for_rows(locality, query, &shipper->part, &(Window){0}))
            fail_as_damaged(task);
        return;
    }
    Parts parts = request->job == JOB_PART ? split_into_parts(locality, query, xquery_fetcher)
                                           : sources_find(locality, query, &wanted);
    if (request->number >= parts.count)
        fail_as_damaged(task);
    shipper->part = parts.items[request->number];
    if (request->job == JOB_SOURCE)
        shipper->source = wanted.sources.items[request->number];
}

/* The part becomes the body. A routine that it was taken from is not needed any more. */
static void make_body(XQuery *query, Shipper *shipper, bool *in_order) {
    Run *run = xquery_run(query);
    Routine *body = run->program->body;
    Locality locality = locality_of(query);
    const Part *part = &shipper->part;
    find_part(&locality, query, shipper);
    for (size_t i = 0; part->kind == PART_GROUPS && i < part->aggregates.count; i++)
        *in_order |= partials_need_values(part->aggregates.items[i]);
    body->frame_size = part->owner->frame_size;
    part->owner->body = part_literal(run, part->term, EMPTY_SEQUENCE);
    body->body = close_over(&locality, shipper, start_part(&locality, shipper, *in_order));
    part_recount(run, body->body);
    xquery_rewrite(query);
}

/* Returns false if its partial aggregates have turned out to depend on the order. */
static bool run_part(Page *page, XQuery *query, size_t most_depth, bool in_order) {
    Run *run = xquery_run(query);
    Arena *lasting = run->executor->lasting;
    Shipper shipper = {.page = page,
                       .keys = buffer_in(lasting),
                       .payload = buffer_in(lasting),
                       .seen = map_in(lasting),
                       .value = buffer_in(lasting)};
    TotalsWatch watch = {0};
    run->now = page->request->now;
    run->is_on_shard = true;
    run->split = &shipper;
    make_body(query, &shipper, &in_order);
    const Part *part = &shipper.part;
    bool has_totals = part->aggregates.count &&
                      !(part->kind == PART_AGGREGATE &&
                        (builtin_is_called(part->aggregates.items[0], "count") ||
                         builtin_is_called(part->aggregates.items[0], "distinct-values")));
    run->watch = has_totals && !in_order ? &watch : NULL;
    ResultSink sink =
        xquery_begin(query, (XQueryOutput){most_depth, .json = &(Json){&shipper.payload, false}});
    shipper.sink = page->request->job == JOB_ROWS ? &sink : NULL;
    run->frame = variables_new_frame(run, run->program->body);
    shipper_run(run, &shipper, run->program->body->body);
    page->summary.count = shipper.count;
    page->summary.is_in_order = in_order;
    page->summary.steps_into_trees = run->steps_into_trees;
    if (watch.depends_on_order && page->request->skip)
        messages_fail_as_not_local(
            run->task); /* earlier pages have gone out as partial aggregates */
    return !watch.depends_on_order;
}

const Query *xquery_serve(Page *page, QueryScope scope, const QueryRequest *request,
                          size_t most_depth) {
    XQuery *query = xquery_compile(page->executor, scope, request, false);
    if (page->request->job == JOB_SOURCE && !paths_has_spread_context(xquery_common(query))) {
        paths_serve(page, xquery_common(query));
    } else if (!run_part(page, query, most_depth, page->request->in_order)) {
        const Executor *first = page->executor;
        page_clear(page);
        page->executor =
            executor_create(first->lasting->task, first->walk.graph, first->planner.indexes);
        page->executor->planner.only = first->planner.only;
        page->executor->explains = first->explains;
        page->executor->walk.helpers = first->walk.helpers;
        query = xquery_compile(page->executor, scope, request, false);
        run_part(page, query, most_depth, true);
    }
    return xquery_common(query);
}
