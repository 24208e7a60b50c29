/* Functions on sequences and on truth, and errors. */
#include "xquery/functions/arguments.h"
#include "xquery/run/paths.h"
#include "xquery/run/variables.h"
#include "xquery/types/compare.h"

static Sequence constant(const BuiltinCall *call) {
    return sequence_of_boolean(call->builtin->detail);
}

static Sequence truth(const BuiltinCall *call) {
    return sequence_of_boolean(evaluate_truth(call->run, call->source) == call->builtin->detail);
}

static Sequence existence(const BuiltinCall *call) {
    Run *run = call->run;
    size_t count = term_streams(call->source)
                       ? evaluate_slice(run, call->source, 0, 1).count
                       : sequence_count(run, evaluate_lazily(run, call->source));
    return sequence_of_boolean((count > 0) == call->builtin->detail);
}

static Sequence head(const BuiltinCall *call) {
    return evaluate_slice(call->run, call->source, 0, 1);
}

static Sequence tail(const BuiltinCall *call) {
    return sequence_slice(call->arguments[0], has_argument(call, 0), call->arguments[0].count);
}

static Sequence subsequence(const BuiltinCall *call) {
    size_t from;
    size_t to;
    span_arguments(call, &from, &to);
    return evaluate_slice(call->run, call->source, from, to);
}

static Sequence splice(Run *run, Sequence all, size_t from, size_t to, Sequence inserted) {
    Sequence front = sequence_join(run->arena, sequence_slice(all, 0, from), inserted);
    return sequence_join(run->arena, front, sequence_slice(all, to, all.count));
}

static Sequence insert_before(const BuiltinCall *call) {
    size_t at = MIN((size_t)MAX(integer_argument(call, 1), 1) - 1, call->arguments[0].count);
    return splice(call->run, call->arguments[0], at, at, call->arguments[2]);
}

static Sequence remove_item(const BuiltinCall *call) {
    int64_t position = integer_argument(call, 1);
    if (position < 1 || (size_t)position > call->arguments[0].count)
        return call->arguments[0];
    return splice(call->run, call->arguments[0], (size_t)position - 1, (size_t)position,
                  EMPTY_SEQUENCE);
}

static Sequence reverse(const BuiltinCall *call) {
    const Sequence *all = &call->arguments[0];
    Items items = {ARENA_ARRAY(call->run->arena, Item, all->count), all->count, all->count};
    for (size_t i = 0; i < all->count; i++, task_tick(call->run->task, 1))
        items.items[i] = sequence_at(all, all->count - 1 - i);
    return sequence_of_items(&items);
}

static Sequence identity(const BuiltinCall *call) {
    return call->arguments[0];
}

static Sequence data(const BuiltinCall *call) {
    return atomize(call->run, call->arguments[0]);
}

static Sequence index_of(const BuiltinCall *call) {
    Run *run = call->run;
    Collation collation = collation_argument(call, 2);
    Items found = {0};
    for (size_t i = 0; i < call->arguments[0].count; i++, run_step(run))
        if (atomic_equal(run, sequence_at(&call->arguments[0], i), argument(call, 1), collation))
            VECTOR_PUSH(run->arena, &found, item_of_integer((int64_t)i + 1));
    return sequence_of_items(&found);
}

static Sequence are_deeply_equal(const BuiltinCall *call) {
    return sequence_of_boolean(deep_equal(call->run, &call->arguments[0], &call->arguments[1],
                                          collation_argument(call, 2)));
}

/* Its `detail` is the occurrence indicator that the sequence must fit. */
static Sequence check_count(const BuiltinCall *call) {
    char occurrence = (char)call->builtin->detail;
    if (!type_allows_count(&(SequenceType){TEST_ITEM, .occurrence = occurrence},
                           call->arguments[0].count))
        run_fail(call->run,
                 occurrence == '?' ? "FORG0003"
                 : occurrence      ? "FORG0004"
                                   : "FORG0005",
                 "%s() was given %s", call->builtin->name,
                 sequence_describe(call->run, &call->arguments[0]));
    return call->arguments[0];
}

static Sequence raise_error(const BuiltinCall *call) {
    QName name = has_argument(call, 0)
                     ? *argument(call, 0).name
                     : (QName){TEXT(ERR_NAMESPACE), TEXT("err"), TEXT("FOER0000")};
    run_raise(call->run, name,
              call->count > 1 ? text_argument(call, 1) : TEXT("the query called error()"),
              call->count > 2 ? call->arguments[2] : EMPTY_SEQUENCE);
}

/* The trace goes to the answer's warnings, of which there are only a few. */
static Sequence trace(const BuiltinCall *call) {
    executor_warn(call->run->executor, "trace %.*s: %s", TEXT_BRIEF(text_argument(call, 1)),
                  sequence_describe(call->run, &call->arguments[0]));
    return call->arguments[0];
}

/* Only a function item gets here, since the binder makes terms of direct calls. */
static Sequence place(const BuiltinCall *call) {
    if (!call->focus)
        run_fail(call->run, "XPDY0002", "%s() needs a context item, and has none",
                 call->builtin->name);
    return sequence_of_integer(
        (int64_t)(call->builtin->detail ? call->focus->size : call->focus->position));
}

const Builtin sequence_functions[] = {
    {"not", "item()* -> boolean", truth, BUILTIN_STREAMS, false},
    {"boolean", "item()* -> boolean", truth, BUILTIN_STREAMS, true},
    {"true", "-> boolean", constant, 0, true},
    {"false", "-> boolean", constant, 0, false},
    {"exists", "item()* -> boolean", existence, BUILTIN_STREAMS, true},
    {"empty", "item()* -> boolean", existence, BUILTIN_STREAMS, false},
    {"position", "-> integer", place, BUILTIN_SEES_FOCUS, false},
    {"last", "-> integer", place, BUILTIN_SEES_FOCUS, true},
    {"data", "; item()* -> anyAtomicType*", data, BUILTIN_TAKES_FOCUS, 0},
    {"head", "item()* -> item()?", head, BUILTIN_STREAMS, 0},
    {"tail", "item()* -> item()*", tail, 0, 0},
    {"subsequence", "item()*, double; double -> item()*", subsequence, BUILTIN_STREAMS, 0},
    {"insert-before", "item()*, integer, item()* -> item()*", insert_before, 0, 0},
    {"remove", "item()*, integer -> item()*", remove_item, 0, 0},
    {"reverse", "item()* -> item()*", reverse, 0, 0},
    {"unordered", "item()* -> item()*", identity, 0, 0},
    {"index-of", "anyAtomicType*, anyAtomicType; string -> integer*", index_of, 0, 0},
    {"deep-equal", "item()*, item()*; string -> boolean", are_deeply_equal, 0, 0},
    {"zero-or-one", "item()* -> item()?", check_count, 0, '?'},
    {"one-or-more", "item()* -> item()+", check_count, 0, '+'},
    {"exactly-one", "item()* -> item()", check_count, 0, '\0'},
    {"error", "; QName?; string; item()* -> item()*", raise_error, 0, 0},
    {"trace", "item()*; string -> item()*", trace, 0, 0},
    {0},
};
