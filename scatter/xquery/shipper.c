#include "scatter/xquery/shipper.h"

#include "scatter/xquery/semi_join.h"
#include "xquery/run/flwor.h"
#include "xquery/run/grouping.h"
#include "xquery/run/paths.h"
#include "xquery/run/vectors.h"
#include "xquery/types/atomize.h"
#include "xquery/types/containers.h"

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
    Buffer *bytes = &shipper->value;
    bytes->length = 0;
    wire_write(run, item, USE_ITEMS, bytes);
    uint64_t *slot = map_at(&shipper->seen, text_hash(buffer_text(bytes)) >> 1);
    if (*slot)
        return text_equal(*(const Text *)(uintptr_t)*slot, buffer_text(bytes));
    Text kept = text_copy(shipper->seen.arena, buffer_text(bytes));
    *slot = (uintptr_t)arena_copy(shipper->seen.arena, &kept, 1, sizeof kept);
    return false;
}

/* Counts an item, and returns whether it belongs on the page. */
static bool admit(Shipper *shipper) {
    Page *page = shipper->page;
    if (shipper->count++ < page->request->skip)
        return false;
    if (shipper->payload.length > page->request->room ||
        page->taken + shipper->row.count >= page->request->most)
        end_row(shipper);
    if (!page_has_room(page))
        return false;
    shipper->row.count++;
    return true;
}

static Sequence ship_group(const BuiltinCall *call) {
    Shipper *shipper = call->run->split;
    enter_document(shipper, sequence_at(&call->arguments[0], 0).id);
    if (admit(shipper))
        for (size_t i = 1; i < call->count; i++)
            wire_write_sequence(call->run, &call->arguments[i], USE_ITEMS, &shipper->payload);
    return EMPTY_SEQUENCE;
}

const Builtin shipper_of_groups[] = {
    {"ship-group", "item()* -> item()*", ship_group, BUILTIN_CONSTRUCTS | BUILTIN_REPEATS, 0}, {0}};

static void ship(Run *run, Shipper *shipper, Item item) {
    Page *page = shipper->page;
    if ((shipper->part.is_distinct && is_repeat(run, shipper, item)) || !admit(shipper))
        return;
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
        Item item = sequence_at(items, done);
        task_tick(run->task, 8);
        if (!shipper->sink && (type_is_text(item.type) || type_is_numeric(item.type))) {
            ship(run, shipper, item);
            continue;
        }
        Scratch scratch = run_begin_scratch(run);
        if (!shipper->is_marked && item_is_stored(item))
            enter_document(shipper, item.id);
        if (atomizes && items->form == SEQUENCE_NODES)
            text_reader_prefetch(run->executor->text, (NodeSet){items->ids, items->count}, done);
        Sequence values = atomizes ? atomize_item(run, item) : sequence_of(item);
        for (size_t i = 0; i < values.count; i++)
            ship(run, shipper, sequence_at(&values, i));
        run_end_scratch(run, &scratch);
    }
    shipper->count += items->count - done;
    return shipper->count < self->wanted && (page->request->counts || !page->summary.has_more);
}

void shipper_mark_turns(Run *run, Shipper *shipper, Term *flwor, Variable *node) {
    Term **result = &flwor->operands.items[flwor->operands.count - 1];
    Term *argument = part_read(run, *result, node);
    Term *call = part_call_hidden(run, MARK, argument, (Terms){&argument, 1, 1});
    *result = part_term(run, TERM_SEQUENCE, argument, call, *result);
    shipper->is_marked = true;
}

/* Batches. They read the values from learned columns where there are some, and give up where they
 * cannot be sure, as those of run/batch.h do. */

static bool ship_node_values(Run *run, Shipper *shipper, NodeSet nodes) {
    bool wants_numbers = shipper->part.kind == PART_AGGREGATE;
    Gathered gathered;
    Numbers numbers;
    if (!plan_batches(&run->executor->planner, nodes.count) ||
        !columns_gather(run->executor, nodes, NULL, 0, GATHER_PLAIN, &gathered) ||
        (wants_numbers && !vectors_numbers_of(run, &gathered, &numbers)))
        return false;
    assert(gathered.count == nodes.count);
    for (size_t i = 0; i < nodes.count && !shipper->page->summary.has_more; i++) {
        Item value = !wants_numbers ? vectors_item_of(&gathered.cells, gathered.codes[i])
                     : numbers.types[i] == NUMBER_NONE ? NO_VALUE
                     : numbers.types[i] == NUMBER_INTEGER
                         ? item_of_integer((int64_t)numbers.values[i])
                         : item_of_double(numbers.values[i]);
        enter_document(shipper, nodes.ids[i]);
        if (value.type != NO_VALUE.type)
            ship(run, shipper, value);
        task_tick(run->task, 2);
    }
    return true;
}

static bool gives_atomic_values(const Term *term) {
    return locality_gives_no_nodes(term) && term->kind != TERM_LITERAL &&
           !term_builds_container(term);
}

/* For a marked loop whose result is a value, or an array of values. */
static bool ship_tuples(Run *run, Shipper *shipper, const Term *flwor, const Sequence *nodes) {
    const Term *result = term_last(term_last(flwor));
    bool is_array = result->kind == TERM_SQUARE_ARRAY && shipper->part.use != USE_ATOMIZED;
    size_t width = is_array ? result->operands.count : 1;
    Values *columns = ARENA_ARRAY(run->arena, Values, width);
    Tuples batch;
    if (!batch_begin(run, term_operand(flwor, 0)->variable, nodes, &batch) ||
        !batch_follow_clauses(&batch, flwor, 1, flwor->operands.count - 1))
        return false;
    for (size_t i = 0; i < width && batch.count; i++) {
        const Term *value = is_array ? term_operand(result, i) : result;
        if ((shipper->part.use != USE_ATOMIZED && !gives_atomic_values(value)) ||
            !vectors_values(&batch, value, &columns[i]))
            return false;
    }
    Sequence *members = ARENA_ARRAY(run->arena, Sequence, width);
    Item array = item_of_array(run, members, width);
    for (size_t tuple = 0; tuple < batch.count && !shipper->page->summary.has_more; tuple++) {
        for (size_t i = 0; i < width; i++) {
            Item value = columns[i].items[columns[i].codes[tuple]];
            members[i] = value.type == NO_VALUE.type ? EMPTY_SEQUENCE : sequence_of(value);
        }
        enter_document(shipper, batch.lanes.items[0].nodes[tuple]);
        if (is_array || members[0].count)
            ship(run, shipper, is_array ? array : members[0].one);
        task_tick(run->task, 4);
    }
    return true;
}

static void ship_columns(Run *run, Shipper *shipper, const GroupValues *columns, size_t width,
                         size_t groups) {
    for (size_t group = 0; group < groups; group++, task_tick(run->task, 4)) {
        enter_document(shipper, columns[0].items[group * columns[0].stride].id);
        bool is_admitted = admit(shipper);
        for (size_t i = 1; is_admitted && i < width; i++) {
            const Item *value = &columns[i].items[group * columns[i].stride];
            encode_number(&shipper->payload, value->type != NO_VALUE.type);
            if (value->type != NO_VALUE.type)
                wire_write(run, *value, USE_ITEMS, &shipper->payload);
        }
    }
}

static bool evaluate_call(Run *run, void *call) {
    evaluate_term(run, call);
    return true;
}

/* For a loop that ends in `group by` and a call of shipper_of_groups. */
static bool ship_groups(Run *run, Shipper *shipper, const Term *flwor, const Sequence *nodes) {
    size_t clause = flwor->operands.count - 2;
    Term *call = term_last(flwor);
    Grouper *grouper = grouper_create(run, term_operand(flwor, clause));
    Tuples batch;
    if (!batch_begin(run, term_operand(flwor, 0)->variable, nodes, &batch) ||
        !batch_follow_clauses(&batch, flwor, 1, clause) || !grouper_add_batch(grouper, &batch))
        return false;
    GroupValues *columns = ARENA_ARRAY(run->arena, GroupValues, call->operands.count);
    for (size_t i = 0; i < call->operands.count; i++)
        if (!grouper_count(grouper) || !grouper_values(grouper, term_operand(call, i), &columns[i]))
            return grouper_emit(run, grouper, evaluate_call, call);
    executor_note_operator(run->executor, "a hash grouping", grouper_count(grouper));
    ship_columns(run, shipper, columns, call->operands.count, grouper_count(grouper));
    return true;
}

/* All of a part that is not rows of the answer. */
static void ship_values(Run *run, Shipper *shipper, const Term *term) {
    while (term->kind == TERM_FLWOR && flwor_bind_lets(run, term))
        term = term_last(term);
    bool has_groups = shipper->part.kind == PART_GROUPS;
    if (!shipper->is_marked && shipper->part.use == USE_ATOMIZED) {
        Sequence all = evaluate_term(run, term);
        if (all.form != SEQUENCE_NODES ||
            !ship_node_values(run, shipper, (NodeSet){all.ids, all.count}))
            stream_value(run, all, &shipper->consumer);
    } else if ((shipper->is_marked || has_groups) && !shipper->key_count && flwor_can_batch(term)) {
        Sequence nodes = evaluate_term(run, term_operand(term_operand(term, 0), 0));
        const SemiJoin *join = &shipper->part.join;
        if (join->exists && shipper->join_keys.length)
            nodes = semi_join_filter(run, join, shipper->join_keys, term_operand(term, 0)->variable,
                                     term_operand(term_last(term_last(term)), join->member), nodes);
        if (!(has_groups ? ship_groups : ship_tuples)(run, shipper, term, &nodes))
            flwor_stream_from(run, term, &nodes, &shipper->consumer);
    } else {
        stream(run, term, &shipper->consumer);
    }
}

/* Stored nodes are counted without being listed. */
static void ship_all(Run *run, Shipper *shipper, const Term *term) {
    const ShardRequest *request = shipper->page->request;
    size_t needed = request->skip + MIN(request->most, SIZE_MAX - 1 - request->skip) +
                    1; /* one tells of more */
    bool counts_by_items = shipper->part.use != USE_ATOMIZED && !shipper->part.is_distinct;
    size_t wanted = request->counts ? shipper->part.most : MIN(needed, shipper->part.most);
    shipper->consumer = (Consumer){take_items, counts_by_items ? wanted : SIZE_MAX};
    if (!shipper->sink && shipper->part.most == SIZE_MAX) {
        ship_values(run, shipper, term);
        return;
    }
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

void shipper_run(Run *run, Shipper *shipper, const Term *term) {
    (shipper->page->request->job == JOB_SOURCE ? write_source : ship_all)(run, shipper, term);
    end_row(shipper);
}
