#include "xquery/run/calls.h"

#include "xquery/compile/builtin.h"
#include "xquery/run/paths.h"
#include "xquery/run/totals.h"
#include "xquery/run/variables.h"
#include "xquery/types/atomize.h"
#include "xquery/types/cast.h"
#include "xquery/types/containers.h"
#include "xquery/types/spelling.h"

/* No built-in function has more parameters, but for concat(). */
enum { FEW_ARGUMENTS = 5 };

static const QName NAMELESS = {{"", 0}, {"", 0}, {"", 0}};

static _Noreturn void refuse(Run *run, const Sequence *value, const SequenceType *type, Role role) {
    Text name =
        role.function->local.length ? qname_text(run->arena, role.function) : TEXT("function");
    const char *place =
        role.argument ? text_format(run->arena, "argument %zu", role.argument).bytes : "the result";
    const char *fix = "";
    if (value->count > 1 && !type_allows_count(type, value->count))
        fix = "; take one with [1], or each in turn with for or !";
    else if (value->count == 1 && type->kind == TEST_ATOMIC)
        fix = "; cast it";
    run_fail(run, "XPTY0004", "%s of %.*s() must be %s, but is %s%s", place, TEXT_BRIEF(name),
             type_display(run, type), sequence_describe(run, value), fix);
}

static Item convert_atomic(Run *run, Item item, ItemType type) {
    if (item.type == XS_UNTYPED_ATOMIC && type != XS_ANY_ATOMIC_TYPE) {
        if (type == XS_QNAME || type == XS_NOTATION)
            run_fail(run, "XPTY0117", "an untyped value cannot stand for a name; use xs:QName()");
        return type == XS_STRING ? item_of_string(item_text(item)) : cast(run, item, type, NULL);
    }
    bool promotes = (type == XS_DOUBLE && type_is_numeric(item.type)) ||
                    (type == XS_FLOAT && type_is_numeric(item.type) && item.type != XS_DOUBLE) ||
                    (type == XS_STRING && item.type == XS_ANY_URI);
    return promotes ? cast(run, item, type, NULL) : item;
}

/* Wraps a function in one of the wanted signature, which converts when it is called. */
static Item coerce_function(Run *run, Item item, const SequenceType *type) {
    if (!type_is_callable(item.type) || item_arity(item) + 1 != type->parts.count)
        return item;
    size_t arity = type->parts.count - 1;
    Closure *wrapper = ARENA_NEW(run->arena, Closure);
    wrapper->name = item.type == ITEM_FUNCTION ? item.closure->name : NAMELESS;
    wrapper->signature =
        (Prototype){arity, arena_copy(run->arena, type->parts.items, arity, sizeof(void *)),
                    type->parts.items[arity]};
    wrapper->target = arena_copy(run->arena, &item, 1, sizeof item);
    return (Item){.type = ITEM_FUNCTION, .closure = wrapper};
}

static Sequence convert_items(Run *run, Sequence value, const SequenceType *type) {
    if (value.count == 1)
        return sequence_of(type->kind == TEST_ATOMIC
                               ? convert_atomic(run, sequence_at(&value, 0), type->atomic)
                               : coerce_function(run, sequence_at(&value, 0), type));
    if (!type_allows_count(type, value.count) ||
        (type->kind == TEST_ATOMIC && type_matches(run, type, &value)))
        return value;
    Item *items = ARENA_ARRAY(run->arena, Item, value.count);
    for (size_t i = 0; i < value.count; i++, run_step(run))
        items[i] = type->kind == TEST_ATOMIC
                       ? convert_atomic(run, sequence_at(&value, i), type->atomic)
                       : coerce_function(run, sequence_at(&value, i), type);
    return (Sequence){SEQUENCE_LIST, value.count, .items = items};
}

/* It takes short cuts for what is passed most often: a node as a string, an integer as a double. */
Sequence calls_convert(Run *run, Sequence value, const SequenceType *type, Role role) {
    if (!type || (type->kind == TEST_ITEM && type->occurrence == '*') ||
        (value.form == SEQUENCE_ONE && type->kind == TEST_ATOMIC && value.one.type == type->atomic))
        return value;
    if (value.form == SEQUENCE_ONE && type->kind == TEST_ATOMIC) {
        if (type->atomic == XS_DOUBLE && value.one.type == XS_INTEGER && !value.one.is_wide)
            return sequence_of(item_of_double((double)value.one.integer));
        if (type->atomic == XS_STRING && item_is_stored(value.one))
            value = atomize_item(run, value.one);
        if (type->atomic == XS_STRING && value.form == SEQUENCE_ONE &&
            value.one.type == XS_UNTYPED_ATOMIC)
            return sequence_of_string(item_text(value.one));
    }
    Sequence items = sequence_fetch_in_place(run, &value);
    if (type->kind == TEST_ATOMIC)
        value = items = convert_items(run, atomize(run, items), type);
    else if (type->kind == TEST_FUNCTION && type->parts.count)
        value = items = convert_items(run, items, type);
    if (!type_matches(run, type, &items))
        refuse(run, &items, type, role);
    return value;
}

static Sequence *room_for(Run *run, Sequence few[FEW_ARGUMENTS], size_t count) {
    return count <= FEW_ARGUMENTS ? few : ARENA_ARRAY(run->arena, Sequence, count);
}

Sequence calls_builtin(Run *run, const Term *term, size_t wanted) {
    const Closure *function = term->function;
    size_t count = term->operands.count;
    Sequence total;
    if (term->detail && totals_recall(run, term, &total))
        return total;
    size_t streamed = function->builtin->traits & BUILTIN_STREAMS ? 1 : 0;
    Sequence few[FEW_ARGUMENTS];
    Sequence *arguments = room_for(run, few, count);
    for (size_t i = streamed; i < count; i++) {
        const Term *operand = term_operand(term, i);
        const SequenceType *type = function->signature.parameters[i];
        Sequence value = evaluate_term(run, operand);
        if (value.count > 1 && !type_allows_count(type, value.count))
            value = variables_first_of_focus(run, operand, value);
        run->at = term->at;
        arguments[i] = calls_convert(run, value, type, (Role){&function->name, i + 1});
    }
    BuiltinCall call = {run,
                        function->builtin,
                        arguments,
                        count,
                        streamed ? term_operand(term, 0) : NULL,
                        term->scope,
                        term->variable ? variables_copy_focus(run, term->variable) : NULL,
                        wanted};
    run->at = term->at;
    return function->builtin->body(&call);
}

static bool holds_nothing_allocated(const Slot *slots, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!sequence_is_immediate(&slots[i].value))
            return false;
    return true;
}

/* Runs a routine whose frame has its arguments, and then each that it ends by calling. A routine
 * that calls itself keeps its frame, so such a loop takes no memory unless its arguments do. */
static Sequence enter(Run *run, const Routine *routine, Slot *frame) {
    Slot *callers_frame = run->frame;
    for (;;) {
        size_t arity = routine->parameters.count;
        for (size_t i = 0; i < arity; i++)
            frame[i].stamp = ++run->clock;
        run->frame = frame;
        Scratch scratch = run_begin_scratch(run);
        Sequence result = evaluate_lazily(run, routine->body);
        const Routine *next = run->tail_call;
        run->tail_call = NULL;
        if (!next) {
            run->at = routine->body->at;
            result = calls_convert(run, result, routine->result, (Role){&routine->name, 0});
        } else if (next == routine) {
            memcpy(frame, run->tail_frame, routine->frame_size * sizeof *frame);
        } else {
            frame = run->tail_frame;
        }
        if (next ? next != routine || !holds_nothing_allocated(frame, arity)
                 : !sequence_is_immediate(&result))
            run_keep(run, scratch.began - 1);
        run_end_scratch(run, &scratch);
        run->frame = callers_frame;
        if (!next)
            return result;
        routine = next;
    }
}

Sequence calls_routine(Run *run, const Term *term) {
    const Routine *routine = term->routine;
    Slot *frame = variables_new_frame(run, routine);
    for (size_t i = 0; i < term->operands.count; i++) {
        const Term *operand = term_operand(term, i);
        const SequenceType *type = routine->signature.parameters[i];
        Sequence value = evaluate_lazily(run, operand);
        if (type && !type_allows_count(type, 2))
            value = term_is_variable(operand, run->program->focus)
                        ? variables_first_of_focus(run, operand, sequence_fetch(run, value))
                        : value;
        run->at = term->at;
        frame[i].value = calls_convert(run, value, type, (Role){&routine->name, i + 1});
    }
    if (!term->detail)
        return enter(run, routine, frame);
    run->tail_call = routine;
    run->tail_frame = frame;
    return EMPTY_SEQUENCE;
}

static Sequence apply_routine(Run *run, const Closure *closure, const Sequence *arguments) {
    const Routine *routine = closure->routine;
    Slot *frame = variables_new_frame(run, routine);
    for (size_t i = 0; i < closure->signature.arity; i++)
        frame[i].value = arguments[i];
    for (size_t i = 0; i < routine->captured.count; i++)
        run_bind(run, &frame[routine->captured.items[i]->slot], closure->captured[i].value);
    return enter(run, routine, frame);
}

/* `arguments` has room for one more. */
static Sequence apply_builtin(Run *run, const Closure *closure, Sequence *arguments) {
    size_t count = closure->signature.arity;
    const Builtin *builtin = closure->builtin;
    if (builtin_lacks_argument(closure)) {
        if (!closure->captured)
            run_fail(run, "XPDY0002", "%s() needs a context item, and has none", builtin->name);
        Sequence focus = closure->captured->value;
        if (builtin->traits & BUILTIN_TAKES_STRING)
            focus = sequence_of_string(item_string(run, sequence_at(&focus, 0)));
        arguments[count] = calls_convert(run, focus, closure->signature.parameters[count],
                                         (Role){&closure->name, count + 1});
        count++;
    }
    Term source = {TERM_LITERAL, .at = run->at, .literal = count ? arguments[0] : EMPTY_SEQUENCE};
    return builtin->body(&(BuiltinCall){run, builtin, arguments, count, &source, closure->scope,
                                        closure->captured, SIZE_MAX});
}

static Sequence apply_wrapper(Run *run, const Closure *closure, const Sequence *arguments) {
    size_t count = item_arity(*closure->target);
    if (closure->fixed) {
        Sequence *all = ARENA_ARRAY(run->arena, Sequence, count);
        for (size_t i = 0; i < count; i++)
            all[i] = closure->fixed[i] ? *closure->fixed[i] : *arguments++;
        arguments = all;
    }
    return calls_convert(run, calls_apply(run, *closure->target, arguments, count),
                         closure->signature.result, (Role){&closure->name, 0});
}

static Sequence apply_container(Run *run, Item container, Sequence argument) {
    static const SequenceType KEY = {.kind = TEST_ATOMIC, .atomic = XS_ANY_ATOMIC_TYPE};
    static const SequenceType POSITION = {.kind = TEST_ATOMIC, .atomic = XS_INTEGER};
    bool is_map = container.type == ITEM_MAP;
    QName name = {TEXT(""), is_map ? TEXT("map") : TEXT("array"), TEXT("get")};
    Sequence converted = calls_convert(run, argument, is_map ? &KEY : &POSITION, (Role){&name, 2});
    Item key = sequence_at(&converted, 0);
    if (!is_map)
        return container.array->members[item_array_offset(run, key, container.array->count)];
    const MapEntry *entry = item_map_find(run, container.map, key);
    return entry ? entry->value : EMPTY_SEQUENCE;
}

static void require_arity(Run *run, Item function, size_t count) {
    if (item_arity(function) != count)
        run_fail(run, "XPTY0004", "the function takes %zu argument%s, not %zu",
                 item_arity(function), item_arity(function) == 1 ? "" : "s", count);
}

Sequence calls_apply(Run *run, Item function, const Sequence *arguments, size_t count) {
    run_step(run);
    require_arity(run, function, count);
    if (function.type != ITEM_FUNCTION)
        return apply_container(run, function, arguments[0]);
    const Closure *closure = function.closure;
    Sequence few[FEW_ARGUMENTS];
    Sequence *converted = room_for(run, few, count + 1);
    for (size_t i = 0; i < count; i++)
        converted[i] = calls_convert(run, arguments[i], closure->signature.parameters[i],
                                     (Role){&closure->name, i + 1});
    return sequence_fetch(run, closure->routine   ? apply_routine(run, closure, converted)
                               : closure->builtin ? apply_builtin(run, closure, converted)
                                                  : apply_wrapper(run, closure, converted));
}

static Item apply_partly(Run *run, Item function, const Term *call, Sequence *arguments) {
    size_t count = call->operands.count - 1;
    const Prototype *whole = function.type == ITEM_FUNCTION ? &function.closure->signature : NULL;
    const Sequence **fixed = ARENA_ZEROED(run->arena, const Sequence *, count);
    Prototype open = {0, ARENA_ARRAY(run->arena, const SequenceType *, count),
                      whole ? whole->result : NULL};
    for (size_t i = 0; i < count; i++) {
        const SequenceType *type = whole ? whole->parameters[i] : NULL;
        if (term_operand(call, i + 1)->kind == TERM_PLACEHOLDER) {
            open.parameters[open.arity++] = type;
            continue;
        }
        Sequence value = calls_convert(run, arguments[i], type,
                                       (Role){whole ? &function.closure->name : &NAMELESS, i + 1});
        fixed[i] = arena_copy(run->arena, &value, 1, sizeof value);
    }
    Closure closure = {NAMELESS, open, .fixed = fixed,
                       .target = arena_copy(run->arena, &function, 1, sizeof function)};
    return (Item){.type = ITEM_FUNCTION,
                  .closure = arena_copy(run->arena, &closure, 1, sizeof closure)};
}

Sequence calls_dynamic(Run *run, const Term *term) {
    Sequence callee = evaluate_term(run, term_operand(term, 0));
    size_t count = term->operands.count - 1;
    Sequence few[FEW_ARGUMENTS];
    Sequence *arguments = room_for(run, few, count);
    bool is_partial = false;
    for (size_t i = 0; i < count; i++) {
        const Term *operand = term_operand(term, i + 1);
        is_partial |= operand->kind == TERM_PLACEHOLDER;
        arguments[i] =
            operand->kind == TERM_PLACEHOLDER ? EMPTY_SEQUENCE : evaluate_term(run, operand);
    }
    run->at = term->at;
    if (callee.count != 1 || !type_is_callable(sequence_at(&callee, 0).type))
        run_fail(run, "XPTY0004", "only a function, a map or an array can be called, not %s",
                 sequence_describe(run, &callee));
    Item function = sequence_at(&callee, 0);
    require_arity(run, function, count);
    return is_partial ? sequence_of(apply_partly(run, function, term, arguments))
                      : calls_apply(run, function, arguments, count);
}

Sequence calls_make_function(Run *run, const Term *term) {
    Closure *closure = ARENA_NEW(run->arena, Closure);
    if (term->kind == TERM_FUNCTION_NAME) {
        *closure = *term->function;
        closure->captured = variables_copy_focus(run, term->variable);
    } else {
        Slot *captured = ARENA_ZEROED(run->arena, Slot, term->operands.count);
        for (size_t i = 0; i < term->operands.count; i++)
            captured[i].value = evaluate_term(run, term_operand(term, i));
        *closure =
            (Closure){NAMELESS, term->routine->signature, term->routine, .captured = captured};
    }
    return sequence_of((Item){.type = ITEM_FUNCTION, .closure = closure});
}
