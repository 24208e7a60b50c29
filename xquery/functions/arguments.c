#include "xquery/functions/arguments.h"

#include "base/number.h"
#include "xquery/types/collation.h"
#include "xquery/types/compare.h"
#include "xquery/types/sorting.h"

#include <math.h>

int64_t integer_argument(const BuiltinCall *call, size_t at) {
    Item item = argument(call, at);
    return !item.is_wide ? item.integer : *item.wide < 0 ? INT64_MIN : INT64_MAX;
}

Collation collation_argument(const BuiltinCall *call, size_t at) {
    Collation collation = call->run->collation;
    if (has_argument(call, at) && !collation_named(call->run, text_argument(call, at), &collation))
        run_fail(call->run, "FOCH0002", "there is no collation \"%.*s\"",
                 TEXT_BRIEF(text_argument(call, at)));
    return collation;
}

static size_t offset_of(double position) {
    return position < 1 ? 0 : position >= 0x1p63 ? SIZE_MAX : (size_t)position - 1;
}

void span_arguments(const BuiltinCall *call, size_t *from, size_t *to) {
    double start = number_round(argument(call, 1).number);
    double end = call->count > 2 ? start + number_round(argument(call, 2).number) : INFINITY;
    *from = start < end ? offset_of(start) : 0;
    *to = start < end ? offset_of(end) : 0;
}

bool option_argument(const BuiltinCall *call, size_t at, const char *key, ItemType type,
                     Item *value) {
    const MapEntry *entry =
        has_argument(call, at)
            ? item_map_find(call->run, argument(call, at).map, item_of_string(text_of(key)))
            : NULL;
    if (!entry)
        return false;
    SequenceType wanted = {type == ITEM_FUNCTION ? TEST_FUNCTION : TEST_ATOMIC, .atomic = type};
    QName name = {TEXT(""), TEXT(""), text_of(call->builtin->name)};
    Sequence converted = calls_convert(call->run, entry->value, &wanted, (Role){&name, at + 1});
    *value = sequence_at(&converted, 0);
    return true;
}

size_t choice_option(const BuiltinCall *call, size_t at, const char *key,
                     const char *const choices[], size_t fallback, const char *code) {
    Item given;
    if (!option_argument(call, at, key, XS_STRING, &given))
        return fallback;
    Buffer all = run_buffer(call->run);
    for (size_t i = 0; choices[i]; i++) {
        if (text_is(item_text(given), choices[i]))
            return i;
        buffer_format(&all, "%s%s", i ? ", " : "", choices[i]);
    }
    run_fail(call->run, code, "the option %s must be one of %s, not \"%.*s\"", key,
             buffer_string(&all), TEXT_BRIEF(item_text(given)));
}

Sequence call_argument(const BuiltinCall *call, size_t at, Sequence first, const Sequence *second) {
    const Sequence arguments[] = {first, second ? *second : first};
    return calls_apply(call->run, argument(call, at), arguments, second ? 2 : 1);
}

typedef struct {
    const Sequence *keys;
    Collation collation;
} SortKeys;

/* Item by item. NaN comes first, and a sequence before those that it is the start of. */
static int compare_keys(Run *run, const void *context, size_t a, size_t b) {
    const SortKeys *sort = context;
    const Sequence *left = &sort->keys[a];
    const Sequence *right = &sort->keys[b];
    for (size_t i = 0; i < MIN(left->count, right->count); i++, run_step(run)) {
        Item one = sequence_at(left, i);
        Item other = sequence_at(right, i);
        Order order = atomic_order(run, one, other, sort->collation, true);
        if (order == ORDER_INCOMPARABLE && !atomic_same(run, one, other, sort->collation))
            compare_fail(run, "XPTY0004", one, other);
        int sign = order < ORDER_UNEQUAL ? order : item_is_nan(other) - item_is_nan(one);
        if (sign)
            return sign;
    }
    return SORT_ORDER(left->count, right->count);
}

const size_t *sort_by_arguments(const BuiltinCall *call, const Sequence *values, size_t count) {
    Run *run = call->run;
    Sequence *keys = ARENA_ARRAY(run->arena, Sequence, count);
    SortKeys sort = {keys, collation_argument(call, 1)};
    for (size_t i = 0; i < count; i++)
        keys[i] =
            atomize(run, call->count > 2 ? call_argument(call, 2, values[i], NULL) : values[i]);
    return sorting_order(run, count, count, compare_keys, &sort);
}
