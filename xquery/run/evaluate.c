#include "xquery/run/evaluate.h"

#include "query/execute/fetch.h"
#include "xquery/run/branches.h"
#include "xquery/run/calls.h"
#include "xquery/run/construct.h"
#include "xquery/run/filter.h"
#include "xquery/run/flwor.h"
#include "xquery/run/operators.h"
#include "xquery/run/paths.h"
#include "xquery/run/variables.h"
#include "xquery/types/atomize.h"

void items_keep(Run *run, Items *list, Tick born, const Sequence *items) {
    size_t capacity = list->capacity;
    if (items->form == SEQUENCE_ONE)
        VECTOR_PUSH(run->arena, list, items->one);
    else
        items_add_all(run->arena, list, items);
    if (list->capacity != capacity ||
        (items->form != SEQUENCE_NODES && !sequence_is_immediate(items)))
        run_keep(run, born);
}

static bool collect(Run *run, Consumer *self, const Sequence *items) {
    Collector *collector = (Collector *)self;
    size_t first = MIN(collector->skips, items->count);
    size_t end = MIN(self->wanted, items->count);
    Sequence taken = first || end < items->count ? sequence_slice(*items, first, end) : *items;
    items_keep(run, &collector->items, collector->born, &taken);
    collector->skips -= first;
    self->wanted -= self->wanted == SIZE_MAX ? 0 : end;
    return self->wanted > 0;
}

Collector collector_begin(Run *run) {
    return (Collector){{collect, SIZE_MAX}, .born = ++run->clock};
}

static Sequence evaluate_by_streaming(Run *run, const Term *term) {
    Collector all = collector_begin(run);
    stream(run, term, &all.consumer);
    return sequence_of_items(&all.items);
}

static Sequence evaluate_sequence(Run *run, const Term *term) {
    Sequence all = EMPTY_SEQUENCE;
    for (size_t i = 0; i < term->operands.count; i++)
        all = sequence_join(run->arena, all, evaluate_term(run, term_operand(term, i)));
    return all;
}

static Sequence evaluate_other(Run *run, const Term *term) {
    switch (term->kind) {
    case TERM_POSITION:
    case TERM_LAST:
    case TERM_NO_FOCUS:
        return variables_read_place(run, term);
    case TERM_SEQUENCE:
        return evaluate_sequence(run, term);
    case TERM_MAP_EACH:
        return evaluate_by_streaming(run, term);
    case TERM_STEP:
        return paths_step(run, term);
    case TERM_PATH:
        return paths_for_each(run, term);
    case TERM_UNION:
    case TERM_INTERSECT:
    case TERM_EXCEPT:
        return paths_combine(run, term);
    case TERM_TRY:
        return branches_try(run, term);
    case TERM_DYNAMIC_CALL:
        return calls_dynamic(run, term);
    case TERM_FUNCTION_NAME:
    case TERM_FUNCTION:
        return calls_make_function(run, term);
    case TERM_TEMPLATE:
        return sequence_of_string(construct_text(run, term, 0));
    case TERM_CONSTRUCT:
        return construct_node(run, term);
    default:
        return operators_evaluate(run, term);
    }
}

Sequence evaluate_lazily(Run *run, const Term *term) {
    run_step(run);
    switch (term->kind) {
    case TERM_LITERAL:
        return term->literal;
    case TERM_VARIABLE:
        return variables_read(run, term, true);
    case TERM_MEMO:
        return variables_recall(run, term, true);
    case TERM_ROOT:
        return paths_root(run, term);
    case TERM_STORED_PATH:
        return paths_stored(run, term);
    case TERM_FILTER:
        return filter_evaluate(run, term);
    case TERM_BUILTIN:
        return calls_builtin(run, term, SIZE_MAX);
    case TERM_ROUTINE:
        return calls_routine(run, term);
    case TERM_IF:
    case TERM_SWITCH:
    case TERM_TYPESWITCH:
        return evaluate_lazily(run, branches_choose(run, term));
    case TERM_FLWOR:
        return flwor_bind_lets(run, term) ? evaluate_lazily(run, term_last(term))
                                          : evaluate_by_streaming(run, term);
    default:
        return evaluate_other(run, term);
    }
}

Sequence evaluate_term(Run *run, const Term *term) {
    if (term->kind == TERM_LITERAL)
        return term->literal;
    if (term->kind == TERM_VARIABLE)
        return variables_read(run, term, false);
    if (term->kind == TERM_MEMO)
        return variables_recall(run, term, false);
    return sequence_fetch(run, evaluate_lazily(run, term));
}

bool stream_value(Run *run, Sequence value, Consumer *consumer) {
    if (value.form == SEQUENCE_SELECTION && consumer->wanted != SIZE_MAX) {
        Selection selection = *value.selection;
        value = sequence_of_nodes(fetch_first(run->executor, &selection, consumer->wanted));
    }
    value = sequence_fetch(run, value);
    return !value.count || consumer->take(run, consumer, &value);
}

bool term_streams(const Term *term) {
    return term->kind == TERM_SEQUENCE || term->kind == TERM_FLWOR || term->kind == TERM_MAP_EACH ||
           term->kind == TERM_FILTER || term->kind == TERM_IF;
}

bool stream(Run *run, const Term *term, Consumer *consumer) {
    run_step(run);
    switch (term->kind) {
    case TERM_SEQUENCE:
        for (size_t i = 0; i < term->operands.count; i++)
            if (!stream(run, term_operand(term, i), consumer))
                return false;
        return true;
    case TERM_FLWOR:
        return flwor_stream(run, term, consumer);
    case TERM_MAP_EACH:
        return paths_map_each(run, term, consumer);
    case TERM_FILTER:
        return filter_stream(run, term, consumer);
    case TERM_IF:
        return stream(run, branches_choose(run, term), consumer);
    default:
        return stream_value(run,
                            consumer->wanted == SIZE_MAX ? evaluate_term(run, term)
                                                         : evaluate_lazily(run, term),
                            consumer);
    }
}

Sequence evaluate_slice(Run *run, const Term *term, size_t from, size_t to) {
    if (from >= to)
        return EMPTY_SEQUENCE;
    if (term_streams(term)) {
        Collector some = collector_begin(run);
        some.skips = from;
        some.consumer.wanted = to;
        stream(run, term, &some.consumer);
        return sequence_of_items(&some.items);
    }
    run_step(run);
    Sequence all =
        term->kind == TERM_BUILTIN ? calls_builtin(run, term, to) : evaluate_lazily(run, term);
    if (all.form == SEQUENCE_SELECTION) {
        Selection selection = *all.selection;
        all = sequence_of_nodes(fetch_first(run->executor, &selection, to));
    }
    return sequence_slice(all, MIN(from, all.count), MIN(to, all.count));
}

typedef struct {
    Consumer consumer;
    size_t count;
} Counter;

static bool count_items(Run *run, Consumer *self, const Sequence *items) {
    Counter *counter = (Counter *)self;
    if (__builtin_add_overflow(counter->count, items->count, &counter->count) ||
        counter->count > INT64_MAX)
        run_fail(run, "XPDY0130", "the sequence has more items than can be counted");
    return true;
}

size_t evaluate_count(Run *run, const Term *term) {
    Counter counter = {{count_items, SIZE_MAX}, 0};
    if (term->kind == TERM_FILTER && filter_count(run, term, &counter.count))
        return counter.count;
    if (term_streams(term)) {
        stream(run, term, &counter.consumer);
        return counter.count;
    }
    return sequence_count(run, evaluate_lazily(run, term));
}

bool evaluate_truth(Run *run, const Term *term) {
    if (term->kind == TERM_AND || term->kind == TERM_OR) {
        run_step(run);
        bool decisive = term->kind == TERM_OR;
        for (size_t i = 0; i < term->operands.count; i++)
            if (evaluate_truth(run, term_operand(term, i)) == decisive)
                return decisive;
        return !decisive;
    }
    if (term->kind == TERM_COMPARE_GENERAL)
        return operators_compare(run, term);
    Sequence value =
        term_streams(term) ? evaluate_slice(run, term, 0, 2) : evaluate_lazily(run, term);
    if (value.form == SEQUENCE_SELECTION)
        return sequence_count(run, value) > 0;
    run->at = term->at;
    return sequence_truth(run, &value);
}

bool evaluate_atomic(Run *run, const Term *term, const char *what, Item *value) {
    Sequence operand = evaluate_term(run, term);
    if (operand.form == SEQUENCE_ONE && type_is_atomic(operand.one.type)) {
        *value = operand.one;
        return true;
    }
    run->at = term->at;
    return atomize_optional(run, variables_first_of_focus(run, term, operand), what, value);
}
