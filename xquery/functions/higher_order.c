/* Functions that take or give functions. */
#include "xquery/compile/bind.h"
#include "xquery/functions/arguments.h"

static Sequence function_lookup(const BuiltinCall *call) {
    Run *run = call->run;
    QName name = *argument(call, 0).name;
    int64_t arity = integer_argument(call, 1);
    const Routine *routine = arity >= 0 ? bind_find_function(run, &name, (size_t)arity) : NULL;
    if (routine)
        return sequence_of(bind_function_item(run, routine));
    Closure *function = arity >= 0 ? builtin_find(run, name, (size_t)arity) : NULL;
    if (!function)
        return EMPTY_SEQUENCE;
    function->scope = call->scope;
    function->captured = call->focus;
    return sequence_of((Item){.type = ITEM_FUNCTION, .closure = function});
}

static Sequence function_name(const BuiltinCall *call) {
    Item function = argument(call, 0);
    if (function.type != ITEM_FUNCTION || !function.closure->name.local.length)
        return EMPTY_SEQUENCE;
    QName name = function.closure->name;
    if (!name.prefix.length && text_is(name.uri, FN_NAMESPACE))
        name.prefix = TEXT("fn");
    return sequence_of(item_of_name(call->run->arena, name));
}

static Sequence function_arity(const BuiltinCall *call) {
    return sequence_of_integer((int64_t)item_arity(argument(call, 0)));
}

typedef enum { MAPS, FILTERS, PAIRS } Visit;

static Sequence visit(const BuiltinCall *call) {
    Run *run = call->run;
    Visit kind = (Visit)call->builtin->detail;
    size_t count =
        MIN(call->arguments[0].count, kind == PAIRS ? call->arguments[1].count : SIZE_MAX);
    Collector all = collector_begin(run);
    for (size_t i = 0; i < count; i++) {
        Scratch scratch = turn_begin(run, i);
        Sequence one = sequence_slice(call->arguments[0], i, i + 1);
        Sequence other = kind == PAIRS ? sequence_slice(call->arguments[1], i, i + 1) : one;
        Sequence result = call_argument(call, call->count - 1, one, kind == PAIRS ? &other : NULL);
        if (kind != FILTERS || sequence_at(&result, 0).boolean)
            items_keep(run, &all.items, all.born, kind == FILTERS ? &one : &result);
        turn_end(run, i, &scratch);
    }
    return sequence_of_items(&all.items);
}

static Sequence fold(const BuiltinCall *call) {
    Run *run = call->run;
    bool from_right = call->builtin->detail;
    size_t count = call->arguments[0].count;
    Sequence result = call->arguments[1];
    Tick born = ++run->clock;
    for (size_t i = 0; i < count; i++) {
        Scratch scratch = turn_begin(run, i);
        Sequence one =
            sequence_of(sequence_at(&call->arguments[0], from_right ? count - 1 - i : i));
        result = from_right ? call_argument(call, 2, one, &result)
                            : call_argument(call, 2, result, &one);
        if (!sequence_is_immediate(&result))
            run_keep(run, born);
        turn_end(run, i, &scratch);
    }
    return result;
}

static Sequence sort(const BuiltinCall *call) {
    Arena *arena = call->run->arena;
    size_t count = call->arguments[0].count;
    Sequence *values = ARENA_ARRAY(arena, Sequence, count);
    for (size_t i = 0; i < count; i++)
        values[i] = sequence_of(sequence_at(&call->arguments[0], i));
    const size_t *order = sort_by_arguments(call, values, count);
    Items sorted = {ARENA_ARRAY(arena, Item, count), count, count};
    for (size_t i = 0; i < count; i++)
        sorted.items[i] = values[order[i]].one;
    return sequence_of_items(&sorted);
}

static Sequence apply(const BuiltinCall *call) {
    const ItemArray *arguments = argument(call, 1).array;
    if (item_arity(argument(call, 0)) != arguments->count)
        run_fail(call->run, "FOAP0001", "the function takes %zu arguments, and the array has %zu",
                 item_arity(argument(call, 0)), arguments->count);
    return calls_apply(call->run, argument(call, 0), arguments->members, arguments->count);
}

/* SplitMix64. */
static uint64_t next_random(uint64_t *state) {
    uint64_t bits = *state += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return bits ^ bits >> 31;
}

static Sequence generator_of(Run *run, uint64_t state);

/* A generator's functions have its state as their captured focus. */
static Sequence next_generator(const BuiltinCall *call) {
    return generator_of(call->run, call->focus->root);
}

static Sequence permute(const BuiltinCall *call) {
    uint64_t state = call->focus->root;
    Items items = {0};
    items_add_all(call->run->arena, &items, &call->arguments[0]);
    for (size_t i = items.count; i > 1; i--, task_tick(call->run->task, 2)) {
        size_t other = next_random(&state) % i;
        Item last = items.items[i - 1];
        items.items[i - 1] = items.items[other];
        items.items[other] = last;
    }
    return sequence_of_items(&items);
}

static Sequence generator_of(Run *run, uint64_t state) {
    static const Builtin MEMBERS[] = {{"next", "", next_generator, 0, 0},
                                      {"permute", "", permute, 0, 0}};
    const SequenceType *generator =
        builtin_standard(run, "random-number-generator", 0)->signature.result;
    ItemMap *map = item_map_new(run);
    item_map_set(run, map, TEXT("number"),
                 sequence_of(item_of_double((double)(next_random(&state) >> 11) * 0x1p-53)));
    Slot *kept = ARENA_NEW(run->arena, Slot);
    kept->root = state;
    for (size_t arity = 0; arity < COUNT_OF(MEMBERS); arity++) {
        Closure *function = ARENA_NEW(run->arena, Closure);
        function->signature = (Prototype){arity, ARENA_ZEROED(run->arena, const SequenceType *, 1),
                                          arity ? NULL : generator};
        function->builtin = &MEMBERS[arity];
        function->captured = kept;
        item_map_set(run, map, text_of(MEMBERS[arity].name),
                     sequence_of((Item){.type = ITEM_FUNCTION, .closure = function}));
    }
    return sequence_of(item_of_map(map));
}

static Sequence random_number_generator(const BuiltinCall *call) {
    Run *run = call->run;
    run->now = run->now ? run->now : clock_wall();
    return generator_of(run, has_argument(call, 0) ? text_hash(atomic_text(run, argument(call, 0)))
                                                   : (uint64_t)run->now);
}

const Builtin higher_order_functions[] = {
    {"sort", "item()*; string?; function(item()) as anyAtomicType* -> item()*", sort, 0, 0},
    {"for-each", "item()*, function(item()) as item()* -> item()*", visit, BUILTIN_CONSTRUCTS,
     MAPS},
    {"filter", "item()*, function(item()) as boolean -> item()*", visit, 0, FILTERS},
    {"for-each-pair", "item()*, item()*, function(item(), item()) as item()* -> item()*", visit,
     BUILTIN_CONSTRUCTS, PAIRS},
    {"fold-left", "item()*, item()*, function(item()*, item()) as item()* -> item()*", fold,
     BUILTIN_CONSTRUCTS, false},
    {"fold-right", "item()*, item()*, function(item(), item()*) as item()* -> item()*", fold,
     BUILTIN_CONSTRUCTS, true},
    {"apply", "function(*), array(*) -> item()*", apply, BUILTIN_CONSTRUCTS, 0},
    {"function-lookup", "QName, integer -> function(*)?", function_lookup, BUILTIN_SEES_FOCUS, 0},
    {"function-name", "function(*) -> QName?", function_name, 0, 0},
    {"function-arity", "function(*) -> integer", function_arity, 0, 0},
    {"random-number-generator", "; anyAtomicType? -> map(string, item())", random_number_generator,
     0, 0},
    {0},
};
