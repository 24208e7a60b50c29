/* count, sum, avg, min, max and distinct-values. They stream their input, and keep none of it. */
#include "xquery/functions/arguments.h"
#include "xquery/run/totals.h"
#include "xquery/types/arithmetic.h"
#include "xquery/types/cast.h"
#include "xquery/types/compare.h"

typedef enum { SUM, MEAN, LEAST, GREATEST, DISTINCT } Aggregate;

typedef struct {
    BatchConsumer consumer;
    const BuiltinCall *call;
    Collation collation;
    Tick born;
    size_t count;
    Item result;
    ItemType widest; /* that a least or greatest value is promoted to */
    KeySet distinct;
    const Item *total; /* of a batch, or NULL */
} Accumulator;

static void add_to_sum(Run *run, Accumulator *sum, Item value) {
    bool is_number = type_is_numeric(value.type);
    bool is_duration = type_is_duration(value.type) && value.type != XS_DURATION;
    if (sum->count ? is_number != type_is_numeric(sum->result.type) ||
                         (!is_number && value.type != sum->result.type)
                   : !is_number && !is_duration)
        run_fail(run, "FORG0006", "%s() needs numbers, or durations of one kind, and not %s%s",
                 sum->call->builtin->name, item_describe(run, value),
                 type_is_text(value.type) ? "; convert each with number()" : "");
    totals_watch_addend(run, value);
    sum->result = sum->count ? arithmetic(run, sum->result, OPERATION_ADD, value) : value;
}

static ItemType promoted_type(ItemType a, ItemType b) {
    if (a == XS_DOUBLE || b == XS_DOUBLE)
        return XS_DOUBLE;
    if (a == XS_FLOAT || b == XS_FLOAT)
        return XS_FLOAT;
    return a == b ? a : type_is_text(a) ? XS_STRING : XS_DECIMAL;
}

static void keep_extreme(Run *run, Accumulator *extreme, Item value) {
    Item best = extreme->count ? extreme->result : value;
    Order order = atomic_order(run, value, best, extreme->collation, true);
    if (order == ORDER_INCOMPARABLE)
        compare_fail(run, "FORG0006", value, best);
    Order better = extreme->call->builtin->detail == LEAST ? ORDER_LESS : ORDER_GREATER;
    extreme->result = order == better || item_is_nan(value) ? value : best;
    extreme->widest = extreme->count ? promoted_type(extreme->widest, value.type) : value.type;
}

static void accumulate(Run *run, Accumulator *accumulator, Item value) {
    Aggregate aggregate = (Aggregate)accumulator->call->builtin->detail;
    if (aggregate == DISTINCT) {
        key_set_add(run, &accumulator->distinct, &value);
        return;
    }
    if (value.type == XS_UNTYPED_ATOMIC)
        value = cast(run, value, XS_DOUBLE, NULL);
    Item before = accumulator->result;
    (aggregate <= MEAN ? add_to_sum : keep_extreme)(run, accumulator, value);
    accumulator->count++;
    /* An empty text takes no room, so the next one may have its address. */
    Item after = accumulator->result;
    if (!item_is_immediate(after) && (after.bytes != before.bytes || after.length != before.length))
        run_keep(run, accumulator->born);
}

static bool is_atomic_list(const Sequence *items) {
    bool is_atomic = items->form == SEQUENCE_LIST;
    for (size_t i = 0; is_atomic && i < items->count; i++)
        is_atomic = type_is_atomic(items->items[i].type);
    return is_atomic;
}

static bool take_items(Run *run, Consumer *self, const Sequence *items) {
    Accumulator *accumulator = (Accumulator *)self;
    run->at = accumulator->call->source->at;
    if (accumulator->call->builtin->detail == DISTINCT && is_atomic_list(items)) {
        key_set_add_all(run, &accumulator->distinct, items->items, items->count, NULL);
        return true;
    }
    for (size_t i = 0; i < items->count; i++) {
        Scratch scratch = run_begin_scratch(run);
        if (items->form == SEQUENCE_NODES)
            text_reader_prefetch(run->executor->text, (NodeSet){items->ids, items->count}, i);
        Sequence values = atomize_item(run, sequence_at(items, i));
        for (size_t j = 0; j < values.count; j++)
            accumulate(run, accumulator, sequence_at(&values, j));
        run_end_scratch(run, &scratch);
    }
    return true;
}

static bool take_numbers(Run *run, BatchConsumer *self, const Numbers *numbers, size_t count) {
    Accumulator *accumulator = (Accumulator *)self;
    accumulator->total =
        totals_of(run, accumulator->call->builtin->name, numbers, count, NULL, NULL, 1);
    return accumulator->total != NULL;
}

static bool take_values(Run *run, BatchConsumer *self, const Values *values, size_t count) {
    Accumulator *accumulator = (Accumulator *)self;
    bool *is_seen = ARENA_ZEROED(run->arena, bool, values->distinct);
    Items found = {0};
    VECTOR_RESERVE(run->arena, &found, MIN(count, values->distinct));
    for (size_t i = 0; i < count; i++) {
        uint32_t code = values->codes[i];
        if (!is_seen[code] && values->items[code].type != NO_VALUE.type)
            found.items[found.count++] = values->items[code];
        is_seen[code] = true;
    }
    task_tick(run->task, count);
    if (values->are_apart && accumulator->collation == COLLATION_CODEPOINT)
        accumulator->distinct.values = found; /* no more is added, as a batch is all the input */
    else
        key_set_add_all(run, &accumulator->distinct, found.items, found.count, NULL);
    return true;
}

static Sequence aggregate(const BuiltinCall *call) {
    Run *run = call->run;
    Aggregate kind = (Aggregate)call->builtin->detail;
    Accumulator all = {{{take_items, SIZE_MAX},
                        kind == DISTINCT ? NULL : take_numbers,
                        kind == DISTINCT ? take_values : NULL},
                       call,
                       kind == SUM ? run->collation : collation_argument(call, 1),
                       ++run->clock,
                       .total = NULL};
    all.distinct = key_set_begin(run, 1, &all.collation);
    if (kind == SUM && call->count > 1)
        stream(run, call->source, &all.consumer.consumer);
    else
        totals_stream(run, call->source, &all.consumer);
    if (all.total)
        return all.total->type == NO_VALUE.type ? EMPTY_SEQUENCE : sequence_of(*all.total);
    if (kind == DISTINCT)
        return sequence_of_items(&all.distinct.values);
    if (run->watch)
        run->watch->values = all.count;
    if (kind >= LEAST && all.count)
        totals_watch_extreme(run, all.result, all.collation);
    if (!all.count)
        return kind != SUM       ? EMPTY_SEQUENCE
               : call->count > 1 ? call->arguments[1]
                                 : sequence_of_integer(0);
    if (kind == MEAN)
        return sequence_of(
            arithmetic(run, all.result, OPERATION_DIVIDE, item_of_integer((int64_t)all.count)));
    bool promotes = kind != SUM && (type_is_floating(all.widest) ||
                                    (all.widest == XS_STRING && all.result.type == XS_ANY_URI));
    return sequence_of(promotes ? cast(run, all.result, all.widest, NULL) : all.result);
}

static Sequence count(const BuiltinCall *call) {
    return sequence_of_integer((int64_t)evaluate_count(call->run, call->source));
}

const Builtin aggregate_functions[] = {
    {"count", "item()* -> integer", count, BUILTIN_STREAMS, 0},
    {"sum", "anyAtomicType*; anyAtomicType? -> anyAtomicType?", aggregate, BUILTIN_STREAMS, SUM},
    {"avg", "anyAtomicType* -> anyAtomicType?", aggregate, BUILTIN_STREAMS, MEAN},
    {"min", "anyAtomicType*; string -> anyAtomicType?", aggregate, BUILTIN_STREAMS, LEAST},
    {"max", "anyAtomicType*; string -> anyAtomicType?", aggregate, BUILTIN_STREAMS, GREATEST},
    {"distinct-values", "anyAtomicType*; string -> anyAtomicType*", aggregate, BUILTIN_STREAMS,
     DISTINCT},
    {0},
};
