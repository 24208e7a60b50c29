/* The array: library. */
#include "xquery/functions/arguments.h"

static Sequence array_of(const BuiltinCall *call, const Sequences *members) {
    task_tick(call->run->task, members->count);
    return sequence_of(item_of_array(call->run, members->items, members->count));
}

static void add_members(Run *run, Sequences *list, const ItemArray *array, size_t from, size_t to) {
    for (size_t i = from; i < to; i++)
        VECTOR_PUSH(run->arena, list, array->members[i]);
    task_tick(run->task, to - from);
}

static Sequence size(const BuiltinCall *call) {
    return sequence_of_integer((int64_t)argument(call, 0).array->count);
}

/* array:get, and array:head, which has no position. */
static Sequence get(const BuiltinCall *call) {
    const ItemArray *array = argument(call, 0).array;
    Item position = call->count > 1 ? argument(call, 1) : item_of_integer(1);
    return array->members[item_array_offset(call->run, position, array->count)];
}

/* Its `detail` is how many members the new one replaces. */
static Sequence splice(const BuiltinCall *call) {
    Run *run = call->run;
    const ItemArray *array = argument(call, 0).array;
    size_t replaced = (size_t)call->builtin->detail;
    size_t at = item_array_offset(run, argument(call, 1), array->count + 1 - replaced);
    Sequences members = {0};
    add_members(run, &members, array, 0, at);
    VECTOR_PUSH(run->arena, &members, call->arguments[2]);
    add_members(run, &members, array, at + replaced, array->count);
    return array_of(call, &members);
}

static Sequence append(const BuiltinCall *call) {
    Arena *arena = call->run->arena;
    ItemArray *array = arena_copy(arena, argument(call, 0).array, 1, sizeof *array);
    Sequence *members =
        spare_extend(arena, &array->spare, array->members, array->count, 1, sizeof *members);
    members[array->count++] = call->arguments[1];
    array->members = members;
    return sequence_of((Item){.type = ITEM_ARRAY, .array = array});
}

/* array:subarray, and array:tail, which has no position. */
static Sequence subarray(const BuiltinCall *call) {
    Run *run = call->run;
    const ItemArray *array = argument(call, 0).array;
    size_t from = item_array_offset(run, call->count > 1 ? argument(call, 1) : item_of_integer(2),
                                    array->count + 1);
    int64_t length = call->count > 2 ? integer_argument(call, 2) : (int64_t)(array->count - from);
    if (length < 0 || (size_t)length > array->count - from)
        run_fail(run, length < 0 ? "FOAY0002" : "FOAY0001",
                 "the length must be from 0 to %zu, not %s", array->count - from,
                 item_describe(run, argument(call, 2)));
    return sequence_of(item_of_array(run, length ? array->members + from : NULL, (size_t)length));
}

static Sequence remove_members(const BuiltinCall *call) {
    Run *run = call->run;
    const ItemArray *array = argument(call, 0).array;
    bool *is_removed = ARENA_ZEROED(run->arena, bool, array->count);
    for (size_t i = 0; i < call->arguments[1].count; i++)
        is_removed[item_array_offset(run, sequence_at(&call->arguments[1], i), array->count)] =
            true;
    Sequences members = {0};
    for (size_t i = 0; i < array->count; i++)
        add_members(run, &members, array, i, i + !is_removed[i]);
    return array_of(call, &members);
}

/* array:sort, and array:reverse. */
static Sequence reorder(const BuiltinCall *call) {
    const ItemArray *array = argument(call, 0).array;
    const size_t *order =
        call->builtin->detail ? sort_by_arguments(call, array->members, array->count) : NULL;
    Sequences members = {0};
    for (size_t i = 0; i < array->count; i++)
        VECTOR_PUSH(call->run->arena, &members,
                    array->members[order ? order[i] : array->count - 1 - i]);
    return array_of(call, &members);
}

static Sequence join(const BuiltinCall *call) {
    Sequences members = {0};
    for (size_t i = 0; i < call->arguments[0].count; i++) {
        const ItemArray *array = sequence_at(&call->arguments[0], i).array;
        add_members(call->run, &members, array, 0, array->count);
    }
    return array_of(call, &members);
}

typedef enum { MAPS, FILTERS, PAIRS } Visit;

static Sequence visit(const BuiltinCall *call) {
    Visit kind = (Visit)call->builtin->detail;
    const ItemArray *array = argument(call, 0).array;
    const ItemArray *other = kind == PAIRS ? argument(call, 1).array : array;
    Sequences members = {0};
    for (size_t i = 0; i < MIN(array->count, other->count); i++) {
        Sequence result = call_argument(call, call->count - 1, array->members[i],
                                        kind == PAIRS ? &other->members[i] : NULL);
        if (kind != FILTERS || sequence_at(&result, 0).boolean)
            VECTOR_PUSH(call->run->arena, &members, kind == FILTERS ? array->members[i] : result);
    }
    return array_of(call, &members);
}

static Sequence fold(const BuiltinCall *call) {
    const ItemArray *array = argument(call, 0).array;
    Sequence result = call->arguments[1];
    for (size_t i = 0; i < array->count; i++)
        result = call->builtin->detail
                     ? call_argument(call, 2, array->members[array->count - 1 - i], &result)
                     : call_argument(call, 2, result, &array->members[i]);
    return result;
}

static Sequence flatten(const BuiltinCall *call) {
    Items items = {0};
    items_add_flattened(call->run, &items, &call->arguments[0]);
    return sequence_of_items(&items);
}

const Builtin array_functions[] = {
    {"size", "array(*) -> integer", size, 0, 0},
    {"get", "array(*), integer -> item()*", get, 0, 0},
    {"head", "array(*) -> item()*", get, 0, 0},
    {"put", "array(*), integer, item()* -> array(*)", splice, 0, 1},
    {"insert-before", "array(*), integer, item()* -> array(*)", splice, 0, 0},
    {"append", "array(*), item()* -> array(*)", append, 0, 0},
    {"subarray", "array(*), integer; integer -> array(*)", subarray, 0, 0},
    {"tail", "array(*) -> array(*)", subarray, 0, 0},
    {"remove", "array(*), integer* -> array(*)", remove_members, 0, 0},
    {"reverse", "array(*) -> array(*)", reorder, 0, false},
    {"sort", "array(*); string?; function(item()*) as anyAtomicType* -> array(*)", reorder, 0,
     true},
    {"join", "array(*)* -> array(*)", join, 0, 0},
    {"for-each", "array(*), function(item()*) as item()* -> array(*)", visit, BUILTIN_CONSTRUCTS,
     MAPS},
    {"filter", "array(*), function(item()*) as boolean -> array(*)", visit, 0, FILTERS},
    {"for-each-pair", "array(*), array(*), function(item()*, item()*) as item()* -> array(*)",
     visit, BUILTIN_CONSTRUCTS, PAIRS},
    {"fold-left", "array(*), item()*, function(item()*, item()*) as item()* -> item()*", fold,
     BUILTIN_CONSTRUCTS, false},
    {"fold-right", "array(*), item()*, function(item()*, item()*) as item()* -> item()*", fold,
     BUILTIN_CONSTRUCTS, true},
    {"flatten", "item()* -> item()*", flatten, 0, 0},
    {0},
};
