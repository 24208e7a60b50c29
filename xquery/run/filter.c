#include "xquery/run/filter.h"

#include "xquery/compile/analysis.h"
#include "xquery/run/batch.h"
#include "xquery/run/hints.h"
#include "xquery/run/join.h"
#include "xquery/run/paths.h"
#include "xquery/run/variables.h"
#include "xquery/types/atomize.h"
#include "xquery/types/cast.h"
#include "xquery/types/compare.h"
#include "xquery/types/node.h"

#include <math.h>

/* Tests items one by one, and hands on those that pass. */
typedef struct {
    Consumer consumer;
    const Term *filter;
    Consumer *next;
    Settled settled;
    size_t seen;
    size_t size;      /* of all the items, if a predicate needs it */
    bool has_stopped; /* the next consumer has */
} Sieve;

static size_t predicates_end(const Term *filter) {
    return filter->operands.count - filter->advisory;
}

static bool is_settled(const Term *filter, Settled settled) {
    for (size_t i = 1; i < predicates_end(filter); i++)
        if (!(settled & settled_bit(i)))
            return false;
    return true;
}

static bool passes_all(Run *run, const Sieve *sieve, Item item) {
    const Term *filter = sieve->filter;
    for (size_t i = 1; i < predicates_end(filter); i++) {
        if (sieve->settled & settled_bit(i))
            continue;
        run_bind(run, variable_slot(run, filter->variables.items[i - 1]), sequence_of(item));
        if (!evaluate_truth(run, term_operand(filter, i)))
            return false;
    }
    return true;
}

static bool passes_at(Run *run, const Term *filter, Item item, size_t position, size_t size) {
    variable_focus(run, filter->variable, item, position, size);
    Sequence value = evaluate_term(run, term_operand(filter, 1));
    run->at = filter->at;
    if (value.count == 1 && type_is_numeric(sequence_at(&value, 0).type))
        return atomic_equal(run, sequence_at(&value, 0), item_of_integer((int64_t)position),
                            COLLATION_CODEPOINT);
    return sequence_truth(run, &value);
}

static bool sift(Run *run, Consumer *self, const Sequence *items) {
    Sieve *sieve = (Sieve *)self;
    const Term *filter = sieve->filter;
    for (size_t i = 0; i < items->count && !sieve->has_stopped; i++) {
        Sequence one = sequence_of(sequence_at(items, i));
        size_t turn = sieve->seen++;
        size_t position = filter->detail == COUNT_BACKWARDS ? sieve->size - turn : turn + 1;
        Scratch scratch = turn_begin(run, turn);
        bool passes = filter->detail == COUNT_NEVER
                          ? passes_all(run, sieve, one.one)
                          : passes_at(run, filter, one.one, position, sieve->size);
        sieve->has_stopped = passes && !sieve->next->take(run, sieve->next, &one);
        turn_end(run, turn, &scratch);
    }
    return !sieve->has_stopped;
}

/* Tests as many of the predicates as it can, in their order, on all the nodes at once. */
static void sift_as_batch(Run *run, const Term *filter, Sequence *items, Settled *settled) {
    for (size_t i = 1; i < predicates_end(filter) && settled_bit(i); i++) {
        Tuples batch;
        if (*settled & settled_bit(i))
            continue;
        if (!batch_begin(run, filter->variables.items[i - 1], items, &batch) ||
            !batch_filter(&batch, term_operand(filter, i)))
            return;
        *items = sequence_of_nodes((NodeSet){batch.lanes.items[0].nodes, batch.count});
        *settled |= settled_bit(i);
    }
}

static bool sift_all(Run *run, const Term *filter, Sequence items, Settled settled,
                     Consumer *next) {
    if (filter->detail == COUNT_NEVER && next->wanted == SIZE_MAX)
        sift_as_batch(run, filter, &items, &settled);
    if (filter->detail == COUNT_NEVER && is_settled(filter, settled))
        return stream_value(run, items, next);
    Sieve sieve = {{sift, SIZE_MAX}, filter, next, settled, .size = items.count};
    return sift(run, &sieve.consumer, &items);
}

static uint64_t parent_key(const Run *run, Item node) {
    return node.tree ? (uintptr_t)node.tree->parent | 1
                     : (uint64_t)run->graph->parents[node.id] << 1;
}

static bool sift_by_parent(Run *run, const Term *filter, Sequence nodes, Consumer *next) {
    Map counts = map_in(run->arena);
    size_t *positions = ARENA_ARRAY(run->arena, size_t, nodes.count);
    for (size_t i = 0; i < nodes.count; i++, task_tick(run->task, 2))
        positions[i] = ++*map_at(&counts, parent_key(run, sequence_at(&nodes, i)));
    bool goes_on = true;
    for (size_t i = 0; i < nodes.count && goes_on; i++) {
        Sequence one = sequence_of(sequence_at(&nodes, i));
        Scratch scratch = turn_begin(run, i);
        if (passes_at(run, filter, one.one, positions[i],
                      map_get(&counts, parent_key(run, one.one))))
            goes_on = next->take(run, next, &one);
        turn_end(run, i, &scratch);
    }
    return goes_on;
}

/* The positions from `first` to `last` that a predicate keeps. */
typedef struct {
    double first;
    double last;
} Span;

/* Whether the term is a literal or a variable that holds one number, and not the focus. Neither
 * can fail, so it is safe to look at before it is known that there are any items. */
static bool read_number(Run *run, const Term *term, const Variable *focus, double *number) {
    const Sequence *value = term->kind == TERM_LITERAL ? &term->literal : NULL;
    if (term->kind == TERM_VARIABLE && term->variable != focus)
        value = &variable_slot(run, term->variable)->value;
    if (!value || value->form != SEQUENCE_ONE ||
        (value->one.type != XS_DOUBLE && !type_is_integer(value->one.type)))
        return false;
    *number = item_double(value->one);
    return fabs(*number) < 0x1p53;
}

static bool read_bounds(Run *run, const Term *term, const Variable *focus, Span *span) {
    if (term->kind == TERM_AND)
        return term->operands.count == 2 && read_bounds(run, term_operand(term, 0), focus, span) &&
               read_bounds(run, term_operand(term, 1), focus, span);
    if ((term->kind != TERM_COMPARE_GENERAL && term->kind != TERM_COMPARE_VALUES) ||
        term_operand(term, 0)->kind != TERM_POSITION || term->detail == COMPARE_UNEQUAL)
        return false;
    const Term *bound = term_operand(term, 1);
    bound = bound->kind == TERM_MEMO ? term_operand(bound, 0) : bound;
    Comparison comparison = (Comparison)term->detail;
    bool is_range = bound->kind == TERM_RANGE && term->kind == TERM_COMPARE_GENERAL &&
                    comparison == COMPARE_EQUAL;
    double low;
    double high;
    if (!read_number(run, is_range ? term_operand(bound, 0) : bound, focus, &low) ||
        !read_number(run, is_range ? term_operand(bound, 1) : bound, focus, &high) ||
        (is_range && (!term_is_literal(term_operand(bound, 0), XS_INTEGER) ||
                      !term_is_literal(term_operand(bound, 1), XS_INTEGER))))
        return false;
    if (!comparison_holds(comparison, 0, 1))
        span->first = fmax(span->first, comparison == COMPARE_GREATER ? floor(low) + 1 : ceil(low));
    if (!comparison_holds(comparison, 1, 0))
        span->last = fmin(span->last, comparison == COMPARE_LESS ? ceil(high) - 1 : floor(high));
    return true;
}

/* Answers a predicate that keeps one stretch of positions, such as `[$n]`, `[last()]` or
 * `[position() <= 10]`, without looking at the others. */
static bool take_span(Run *run, const Term *filter, Sequence *items) {
    const Term *predicate = term_operand(filter, 1);
    Span span = {1, 0x1p62};
    double position;
    if (filter->detail != COUNT_FORWARDS)
        return false;
    if (predicate->kind == TERM_LAST) {
        Sequence all = evaluate_term(run, term_operand(filter, 0));
        *items = all.count ? sequence_slice(all, all.count - 1, all.count) : all;
        return true;
    }
    if (read_number(run, predicate, filter->variable, &position))
        span = (Span){fmax(ceil(position), 1), floor(position)};
    else if (!read_bounds(run, predicate, filter->variable, &span))
        return false;
    *items = evaluate_slice(run, term_operand(filter, 0), (size_t)span.first - 1,
                            (size_t)fmax(span.last, 0));
    return true;
}

/* For a predicate that does not look at the focus, such as `[$n + 1]`, which is evaluated once. */
static Sequence apply_constant(Run *run, const Term *filter, Sequence items) {
    if (!items.count)
        return items;
    Sequence value = evaluate_term(run, term_operand(filter, 1));
    run->at = filter->at;
    if (value.count != 1 || !type_is_numeric(sequence_at(&value, 0).type))
        return sequence_truth(run, &value) ? items : EMPTY_SEQUENCE;
    Item number = sequence_at(&value, 0);
    double near = item_double(number);
    if (!(near >= 1 && near <= (double)items.count && near < 0x1p63))
        return EMPTY_SEQUENCE;
    size_t position =
        type_is_integer(number.type) && !number.is_wide ? (size_t)number.integer : (size_t)near;
    bool is_whole =
        position <= items.count &&
        atomic_equal(run, number, item_of_integer((int64_t)position), COLLATION_CODEPOINT);
    return is_whole ? sequence_slice(items, position - 1, position) : EMPTY_SEQUENCE;
}

static bool is_constant(const Term *filter) {
    return filter->detail == COUNT_FORWARDS && !filter->variable->uses;
}

static bool has_shortcuts(const Term *filter) {
    const Shortcuts *shortcuts = filter->shortcuts;
    return shortcuts && (shortcuts->hints.count || shortcuts->join.table.keeper);
}

/* `using: scan` takes none, so that there is one plain way to hold the others against. It still
 * evaluates all the items first, as they do, or they could meet an error that it does not. */
static bool takes_shortcuts(const Run *run, const Term *filter) {
    return has_shortcuts(filter) && planner_uses_indexes(&run->executor->planner);
}

/* The filter's items, less those that its shortcuts rule out. If `count` is not NULL, a join that
 * settles all the predicates may set it in place of listing the items. */
static Sequence narrow(Run *run, const Term *filter, Settled *settled, size_t *count) {
    Sequence items = evaluate_lazily(run, term_operand(filter, 0));
    *settled = 0;
    if (!takes_shortcuts(run, filter))
        return items;
    const Join *join = &filter->shortcuts->join;
    bool only_counts = count && is_settled(filter, settled_bit(join->settles));
    if (join->table.keeper && join_narrow(run, join, &items, only_counts ? count : NULL)) {
        *settled = settled_bit(join->settles);
        return items;
    }
    uint64_t visited = run->executor->walk.visited;
    *settled = hints_narrow(run, &filter->shortcuts->hints, &items);
    if (join->table.keeper)
        join_charge(run, join, run->executor->walk.visited - visited,
                    is_settled(filter, *settled) ? 0 : sequence_count(run, items));
    return items;
}

bool filter_stream(Run *run, const Term *filter, Consumer *consumer) {
    const Term *input = term_operand(filter, 0);
    Sequence items;
    if (take_span(run, filter, &items))
        return stream_value(run, items, consumer);
    if (is_constant(filter))
        return stream_value(run, apply_constant(run, filter, evaluate_term(run, input)), consumer);
    if (filter->detail == COUNT_BY_PARENT)
        return sift_by_parent(run, filter, evaluate_term(run, input), consumer);
    if (term_streams(input) && !term_is_stored(input) && filter->detail != COUNT_BACKWARDS &&
        !filter->variable->is_sized && !has_shortcuts(filter))
        return stream(run, input, &(Sieve){{sift, SIZE_MAX}, filter, consumer, .seen = 0}.consumer);
    Settled settled;
    items = narrow(run, filter, &settled, NULL);
    return is_settled(filter, settled)
               ? stream_value(run, items, consumer)
               : sift_all(run, filter, sequence_fetch(run, items), settled, consumer);
}

Sequence filter_evaluate(Run *run, const Term *filter) {
    Sequence items;
    if (take_span(run, filter, &items))
        return items;
    if (is_constant(filter))
        return apply_constant(run, filter, evaluate_term(run, term_operand(filter, 0)));
    Collector kept = collector_begin(run);
    if (filter->detail != COUNT_NEVER) {
        filter_stream(run, filter, &kept.consumer);
        return sequence_of_items(&kept.items);
    }
    Settled settled;
    items = narrow(run, filter, &settled, NULL);
    if (is_settled(filter, settled))
        return items;
    sift_all(run, filter, sequence_fetch_in_place(run, &items), settled, &kept.consumer);
    Sequence passed = sequence_of_items(&kept.items);
    Selection nodes;
    if (items.form != SEQUENCE_SELECTION || !sequence_as_selection(run, &passed, &nodes))
        return passed;
    nodes = selection_narrow(items.selection, nodes.nodes); /* a later step can use its pattern */
    return sequence_of_selection(run, &nodes);
}

bool filter_count(Run *run, const Term *filter, size_t *count) {
    if (!takes_shortcuts(run, filter))
        return false;
    Settled settled;
    *count = SIZE_MAX;
    Sequence items = narrow(run, filter, &settled, count);
    if (*count != SIZE_MAX)
        return true;
    Collector kept = collector_begin(run);
    if (!is_settled(filter, settled)) {
        sift_all(run, filter, sequence_fetch(run, items), settled, &kept.consumer);
        items = sequence_of_items(&kept.items);
    }
    *count = sequence_count(run, items);
    return true;
}
