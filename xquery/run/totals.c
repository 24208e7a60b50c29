#include "xquery/run/totals.h"

#include "xquery/run/flwor.h"
#include "xquery/run/paths.h"
#include "xquery/run/variables.h"
#include "xquery/types/arithmetic.h"
#include "xquery/types/cast.h"

#include <math.h>

typedef struct {
    double value; /* the sum, or the least or greatest so far */
    uint32_t count;
    bool has_double;
} Total;

static inline Item finish(Run *run, const Total *total, bool is_sum, bool is_mean) {
    if (!total->count)
        return is_sum ? item_of_integer(0) : NO_VALUE;
    Item value =
        total->has_double ? item_of_double(total->value) : item_of_integer((int64_t)total->value);
    return is_mean ? arithmetic(run, value, OPERATION_DIVIDE, item_of_integer(total->count))
                   : value;
}

static inline void add_to(Total *total, double number, NumberType type, int sign) {
    if (type == NUMBER_NONE)
        return;
    if (!sign)
        total->value = total->count ? total->value + number : number;
    else if (!total->count || isnan(number) ||
             (sign < 0 ? number < total->value : number > total->value))
        total->value = number;
    total->count++;
    total->has_double |= type != NUMBER_INTEGER;
}

void totals_watch_addend(Run *run, Item value) {
    if (run->watch && (type_is_integer(value.type) || value.type == XS_DOUBLE))
        totals_watch_number(run->watch, item_double(value), true);
    else if (run->watch)
        run->watch->depends_on_order = true;
}

/* Of values that are equal but not the same, such as 1 and 1.0 or 0 and -0, the first counts. */
void totals_watch_extreme(Run *run, Item value, Collation collation) {
    if (run->watch && value.type == XS_DOUBLE)
        totals_watch_number(run->watch, value.number, false);
    else if (run->watch)
        run->watch->depends_on_order |=
            value.type != XS_INTEGER &&
            (value.type != XS_STRING || collation != COLLATION_CODEPOINT);
}

/* Whole numbers below 2^53 add up exactly in any order, so several sums can grow side by side. */
static Total sum_integers(const double *values, size_t count, double *magnitude) {
    enum { LANES = 4 };
    double sums[LANES] = {0};
    double magnitudes[LANES] = {0};
    size_t at = 0;
    for (; at + LANES <= count; at += LANES) {
        for (size_t lane = 0; lane < LANES; lane++) {
            sums[lane] += values[at + lane];
            magnitudes[lane] += fabs(values[at + lane]);
        }
    }
    for (; at < count; at++) {
        sums[0] += values[at];
        magnitudes[0] += fabs(values[at]);
    }
    Total total = {.count = (uint32_t)count};
    for (size_t lane = 0; lane < LANES; lane++) {
        total.value += sums[lane];
        *magnitude += magnitudes[lane];
    }
    return total;
}

static void watch_batch(TotalsWatch *watch, const Numbers *numbers, size_t count, bool is_added) {
    TotalsWatch own = *watch; /* which can stay in registers */
    own.values = 0;
    for (size_t i = 0; i < count && !own.depends_on_order; i++) {
        if (numbers->types[i] == NUMBER_NONE)
            continue;
        totals_watch_number(&own, numbers->values[i], is_added);
        own.values++;
    }
    *watch = own;
}

const Item *totals_of(Run *run, const char *aggregate, const Numbers *numbers, size_t count,
                      const uint32_t *rows, const uint32_t *groups, size_t group_count) {
    int sign = strcmp(aggregate, "min") == 0 ? -1 : strcmp(aggregate, "max") == 0;
    Total *totals = ARENA_ZEROED(run->arena, Total, group_count);
    Total only = {0}; /* kept apart, so that it can stay in registers */
    double magnitude = 0;
    bool adds_integers = !sign && numbers->seen == 1U << NUMBER_INTEGER;
    if (adds_integers && !groups)
        only = sum_integers(numbers->values, count, &magnitude);
    for (size_t i = 0; (groups || !adds_integers) && i < count; i++) {
        magnitude += numbers->types[i] == NUMBER_INTEGER ? fabs(numbers->values[i]) : 0;
        if (groups)
            add_to(&totals[groups[rows ? rows[i] : i]], numbers->values[i], numbers->types[i],
                   sign);
        else
            add_to(&only, numbers->values[i], numbers->types[i], sign);
    }
    task_tick(run->task, count);
    if (!sign && magnitude >= 0x1p53)
        return NULL;
    if (run->watch && adds_integers) {
        totals_watch_number(run->watch, magnitude, true);
        run->watch->values = count;
    } else if (run->watch) {
        watch_batch(run->watch, numbers, count, !sign);
    }
    Item *items = ARENA_ARRAY(run->arena, Item, group_count);
    bool is_mean = strcmp(aggregate, "avg") == 0;
    for (size_t group = 0; group < group_count; group++)
        items[group] = finish(run, groups ? &totals[group] : &only, !sign && !is_mean, is_mean);
    return items;
}

bool totals_are_apart(const Graph *graph, NodeSet rows) {
    for (size_t i = 1; i < rows.count; i++)
        if (rows.ids[i] < graph->ends[rows.ids[i - 1]])
            return false;
    return true;
}

static bool offer_gathered(Run *run, NodeSet rows, const Step *steps, size_t count, Gathering how,
                           BatchConsumer *consumer) {
    Gathered gathered;
    Numbers numbers;
    if (!plan_batches(&run->executor->planner, rows.count) ||
        !columns_gather(run->executor, rows, steps, count, how, &gathered) ||
        (count && gathered.is_nested && !totals_are_apart(run->graph, rows)))
        return false;
    if (consumer->take_numbers)
        return vectors_numbers_of(run, &gathered, &numbers) &&
               consumer->take_numbers(run, consumer, &numbers, gathered.count);
    Item *items = ARENA_ARRAY(run->arena, Item, gathered.cells.count);
    bool *is_set = ARENA_ZEROED(run->arena, bool, gathered.cells.count);
    for (size_t i = 0; i < gathered.count; i++) {
        uint32_t code = gathered.codes[i];
        if (!is_set[code])
            items[code] = vectors_item_of(&gathered.cells, code);
        is_set[code] = true;
    }
    Values values = {gathered.codes, items, gathered.cells.count,
                     vectors_cells_are_apart(&gathered)};
    return consumer->take_values(run, consumer, &values, gathered.count);
}

/* Stored nodes. For `rows/a/b` there may be a column that spares taking the steps. */
static void stream_nodes(Run *run, const Term *term, BatchConsumer *consumer) {
    Sequence nodes;
    if (term->kind == TERM_STORED_PATH) {
        Sequence rows = evaluate_lazily(run, term_operand(term, 0));
        const Steps *steps = &term->path->steps;
        bool is_listed =
            rows.form != SEQUENCE_SELECTION || rows.selection->state == SELECTION_MERGED;
        Selection set;
        if (is_listed && sequence_as_selection(run, &rows, &set) && steps->count &&
            offer_gathered(run, set.nodes, steps->items, steps->count, GATHER_LEARNED, consumer))
            return;
        nodes = sequence_fetch(run, paths_follow(run, term, rows));
    } else {
        nodes = evaluate_term(run, term);
    }
    if (nodes.form != SEQUENCE_NODES ||
        !offer_gathered(run, (NodeSet){nodes.ids, nodes.count}, NULL, 0,
                        consumer->take_numbers ? GATHER_PLAIN : GATHER_CODED, consumer))
        stream_value(run, nodes, &consumer->consumer);
}

static bool offer_batch(const Tuples *batch, const Term *term, BatchConsumer *consumer) {
    Numbers numbers;
    Values values;
    if (consumer->take_numbers)
        return batch->count && vectors_numbers(batch, term, &numbers) &&
               consumer->take_numbers(batch->run, consumer, &numbers, batch->count);
    return batch->count && vectors_values(batch, term, &values) &&
           consumer->take_values(batch->run, consumer, &values, batch->count);
}

/* `nodes ! term`, and `nodes/term` for a term that gives no nodes. */
static void stream_mapped(Run *run, const Term *term, BatchConsumer *consumer) {
    Sequence nodes = evaluate_term(run, term_operand(term, 0));
    Tuples batch;
    if (!batch_begin(run, term->variable, &nodes, &batch) ||
        !offer_batch(&batch, term_operand(term, 1), consumer))
        paths_map_items(run, term, &nodes, &consumer->consumer);
}

static bool gives_no_nodes(const Term *term) {
    return term->kind == TERM_ARITHMETIC || term->kind == TERM_CAST ||
           (term->kind == TERM_BUILTIN && term->function->signature.result->kind == TEST_ATOMIC);
}

void totals_stream(Run *run, const Term *term, BatchConsumer *consumer) {
    bool maps = term->kind == TERM_MAP_EACH ||
                (term->kind == TERM_PATH && gives_no_nodes(term_operand(term, 1)));
    if (maps && term_is_stored(term_operand(term, 0))) {
        stream_mapped(run, term, consumer);
    } else if (term->kind == TERM_FLWOR && flwor_can_batch(term)) {
        Sequence nodes = evaluate_term(run, term_operand(term_operand(term, 0), 0));
        Tuples batch;
        if (!batch_begin(run, term_operand(term, 0)->variable, &nodes, &batch) ||
            !batch_follow_clauses(&batch, term, 1, term->operands.count - 1) ||
            !offer_batch(&batch, term_last(term), consumer))
            flwor_stream_from(run, term, &nodes, &consumer->consumer);
    } else if (term_is_stored(term)) {
        stream_nodes(run, term, consumer);
    } else {
        stream(run, term, &consumer->consumer);
    }
}

Item totals_as_item(const Item *totals) {
    return (Item){.type = ITEM_TYPE_COUNT, .bytes = (const char *)totals};
}

const Term *totals_members(const Term *call) {
    const Term *members = term_operand(call, 0);
    while (members->kind != TERM_VARIABLE) /* a stored path, or a memo of one */
        members = term_operand(members, 0);
    return members;
}

bool totals_recall(Run *run, const Term *call, Sequence *total) {
    const Sequence *held = &variable_slot(run, totals_members(call)->variable)->value;
    if (held->form != SEQUENCE_ONE || held->one.type != ITEM_TYPE_COUNT)
        return false;
    Item item = ((const Item *)(const void *)held->one.bytes)[call->detail - 1];
    *total = item.type == NO_VALUE.type ? EMPTY_SEQUENCE : sequence_of(item);
    return true;
}
