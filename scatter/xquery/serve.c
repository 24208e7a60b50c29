#include "scatter/xquery/serve.h"

#include "query/execute/fetch.h"
#include "scatter/paths.h"
#include "scatter/xquery/coordinate.h"
#include "scatter/xquery/groups.h"
#include "scatter/xquery/partials.h"
#include "scatter/xquery/sources.h"
#include "scatter/xquery/split.h"
#include "xquery/run/evaluate.h"
#include "xquery/run/paths.h"
#include "xquery/run/variables.h"
#include "xquery/run/vectors.h"
#include "xquery/types/atomize.h"

/* Takes the items of a part, and makes rows of those on the page. */
typedef struct {
    Consumer consumer;
    Page *page;
    Part part;
    ResultSink *sink; /* for JOB_ROWS */
    Source source;    /* for JOB_SOURCE */

    /* Which document an item is from: a stored node tells, and else the loop that gives it does. */
    bool is_marked;
    const Document *document;
    size_t key_count;
    Buffer keys;

    Row row; /* that is being filled */
    Buffer payload;
    Map seen; /* the hashes of the distinct values so far, each with the value's bytes */
    size_t count;
} Shipper;

static void end_row(Shipper *shipper) {
    shipper->row.payload = buffer_text(&shipper->payload);
    shipper->row.keys = buffer_text(&shipper->keys);
    if (shipper->row.count)
        page_add(shipper->page, shipper->row);
    shipper->row.count = shipper->payload.length = 0;
}

static void enter_document(Shipper *shipper, NodeId node) {
    const Document *document = shipper->document;
    if (document && node >= document->nodes.first && node < document->nodes.end)
        return;
    end_row(shipper);
    shipper->document = graph_document_of(shipper->page->executor->walk.graph, node);
    shipper->row.version = shipper->document->info.version;
}

/* Is called with the node that a loop is at, just before the items of that turn are given. */
static Sequence mark(const BuiltinCall *call) {
    Run *run = call->run;
    Shipper *shipper = run->split;
    enter_document(shipper, sequence_at(&call->arguments[0], 0).id);
    if (!shipper->key_count || shipper->page->summary.has_more)
        return EMPTY_SEQUENCE;
    end_row(shipper);
    shipper->keys.length = 0;
    for (const Item *key = run->sort_keys; key < run->sort_keys + shipper->key_count; key++) {
        encode_number(&shipper->keys, key->type != NO_VALUE.type);
        if (key->type != NO_VALUE.type)
            wire_write(run, *key, USE_ITEMS, &shipper->keys);
    }
    return EMPTY_SEQUENCE;
}

/* As one that constructs, it is neither remembered nor moved out of its loop. */
static const Builtin MARK[] = {{"mark", "item() -> item()*", mark, BUILTIN_CONSTRUCTS, 0}, {0}};

/* Another value with the same hash is let through, since the coordinator drops repeats anyway. */
static bool is_repeat(Run *run, Shipper *shipper, Item item) {
    Buffer bytes = run_buffer(run);
    wire_write(run, item, USE_ITEMS, &bytes);
    uint64_t *slot = map_at(&shipper->seen, text_hash(buffer_text(&bytes)) >> 1);
    if (*slot)
        return text_equal(*(const Text *)(uintptr_t)*slot, buffer_text(&bytes));
    Text kept = text_copy(shipper->seen.arena, buffer_text(&bytes));
    *slot = (uintptr_t)arena_copy(shipper->seen.arena, &kept, 1, sizeof kept);
    return false;
}

static void ship(Run *run, Shipper *shipper, Item item) {
    Page *page = shipper->page;
    if ((shipper->part.is_distinct && is_repeat(run, shipper, item)) ||
        shipper->count++ < page->request->skip)
        return;
    if (shipper->payload.length > page->request->room ||
        page->taken + shipper->row.count >= page->request->most)
        end_row(shipper);
    if (!page_has_room(page))
        return;
    shipper->row.count++;
    if (!shipper->sink) {
        wire_write(run, item, shipper->part.use, &shipper->payload);
        return;
    }
    page_begin_row(page);
    items_forget_warnings(shipper->sink->fields.stored);
    result_write_item(shipper->sink, item);
    end_row(shipper);
}

static bool take_items(Run *run, Consumer *self, const Sequence *items) {
    Shipper *shipper = (Shipper *)self;
    const Page *page = shipper->page;
    bool atomizes = shipper->part.use == USE_ATOMIZED;
    size_t done = 0;
    for (; done < items->count && !page->summary.has_more; done++) {
        Scratch scratch = run_begin_scratch(run);
        Item item = sequence_at(items, done);
        if (!shipper->is_marked && item_is_stored(item))
            enter_document(shipper, item.id);
        if (atomizes && items->form == SEQUENCE_NODES)
            text_reader_prefetch(run->executor->text, (NodeSet){items->ids, items->count}, done);
        Sequence values = atomizes ? atomize_item(run, item) : sequence_of(item);
        for (size_t i = 0; i < values.count; i++)
            ship(run, shipper, sequence_at(&values, i));
        run_end_scratch(run, &scratch);
        task_tick(run->task, 8);
    }
    shipper->count += items->count - done;
    return shipper->count < self->wanted && (page->request->counts || !page->summary.has_more);
}

/* Makes each turn of a loop start with a mark. */
static void mark_turns(Run *run, Shipper *shipper, Term *flwor, Variable *node) {
    Term **result = &flwor->operands.items[flwor->operands.count - 1];
    Term *argument = part_read(run, *result, node);
    Term *call = part_call_hidden(run, MARK, argument, (Terms){&argument, 1, 1});
    *result = part_term(run, TERM_SEQUENCE, argument, call, *result);
    shipper->is_marked = true;
}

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
    mark_turns(run, shipper, term, driver);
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
    mark_turns(locality->run, shipper, part->term, groups_start(locality->run, part, in_order));
    return part->term;
}

/* Puts a `let` for each variable from outside in front of the term. */
static Term *close_over(const Locality *locality, const Shipper *shipper, Term *term) {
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

/* Stored nodes are counted without being listed. */
static void ship_all(Run *run, Shipper *shipper, const Term *term) {
    const ShardRequest *request = shipper->page->request;
    size_t needed = request->skip + MIN(request->most, SIZE_MAX - 1 - request->skip) +
                    1; /* one tells of more */
    bool counts_by_items = shipper->part.use != USE_ATOMIZED && !shipper->part.is_distinct;
    size_t wanted = request->counts ? shipper->part.most : MIN(needed, shipper->part.most);
    shipper->consumer = (Consumer){take_items, counts_by_items ? wanted : SIZE_MAX};
    if (!request->counts || wanted != SIZE_MAX || shipper->is_marked) {
        stream(run, term, &shipper->consumer);
        return;
    }
    Sequence all = evaluate_lazily(run, term);
    size_t count = sequence_count(run, all);
    shipper->consumer.wanted = needed;
    stream_value(run, all, &shipper->consumer);
    shipper->count = count;
}

static void write_source(Run *run, Shipper *shipper, const Term *term) {
    Sequence value = shipper->source.most == SIZE_MAX
                         ? evaluate_term(run, term)
                         : evaluate_slice(run, term, 0, shipper->source.most);
    NodeList nodes = {0};
    for (size_t i = 0; value.form != SEQUENCE_NODES && i < value.count; i++)
        VECTOR_PUSH(run->arena, &nodes, sequence_at(&value, i).id);
    gather_write_source(shipper->page, run->graph, shipper->source,
                        value.form == SEQUENCE_NODES ? (NodeSet){value.ids, value.count}
                                                     : node_set_of(&nodes));
}

/* Returns false if its partial aggregates have turned out to depend on the order. */
static bool run_part(Page *page, XQuery *query, size_t most_depth, bool in_order) {
    Run *run = xquery_run(query);
    Arena *lasting = run->executor->lasting;
    Shipper shipper = {.page = page,
                       .keys = buffer_in(lasting),
                       .payload = buffer_in(lasting),
                       .seen = map_in(lasting)};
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
    (page->request->job == JOB_SOURCE ? write_source : ship_all)(run, &shipper,
                                                                 run->program->body->body);
    end_row(&shipper);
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
