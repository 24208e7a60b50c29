/* Binds calls of functions, and their names as items. */
#include "xquery/compile/bind.h"
#include "xquery/compile/builtin.h"

Routine *bind_find_function(Run *run, const QName *name, size_t arity) {
    const Routines *functions = &run->program->functions;
    task_tick(run->task, functions->count);
    for (size_t i = 0; i < functions->count; i++)
        if (functions->items[i]->parameters.count == arity &&
            qname_equal(&functions->items[i]->name, name))
            return functions->items[i];
    return NULL;
}

Item bind_function_item(Run *run, const Routine *routine) {
    Closure *closure = ARENA_NEW(run->arena, Closure);
    *closure = (Closure){routine->name, routine->signature, .routine = routine};
    return (Item){.type = ITEM_FUNCTION, .closure = closure};
}

void bind_refuse_function(Run *run, QName wanted, size_t arity) {
    const Builtin *nearest = builtin_nearest(run->program, wanted);
    Text name = qname_text(run->arena, &wanted);
    if (nearest && !text_is(wanted.local, nearest->name))
        run_fail(run, "XPST0017", "there is no function %.*s(); did you mean %s()?",
                 TEXT_BRIEF(name), nearest->name);
    run_fail(run, "XPST0017", "there is no function %.*s() of %zu argument%s", TEXT_BRIEF(name),
             arity, arity == 1 ? "" : "s");
}

/* Sets the term's `routine`, or else returns the built-in function. */
static Closure *find(const Environment *environment, Term *term, size_t arity) {
    Run *run = environment->run;
    resolve_name(environment_place(environment, term->at), &term->name,
                 run->program->function_namespace);
    term->routine = bind_find_function(run, &term->name, arity);
    if (term->routine)
        return NULL;
    Closure *function = builtin_find(run, term->name, arity);
    if (!function)
        bind_refuse_function(run, term->name, arity);
    function->scope = environment->scope;
    return function;
}

static void lend_focus(const Environment *environment, Term *term) {
    Variable *focus = term->variable = environment->focus;
    if (!focus)
        return;
    focus->uses++;
    focus->is_placed |= term->kind != TERM_LAST;
    focus->is_sized |= term->kind != TERM_POSITION;
}

void bind_function_name(const Environment *environment, Term *term) {
    const Closure *function = find(environment, term, (size_t)term->detail);
    if (function &&
        (function->builtin->traits & BUILTIN_SEES_FOCUS || builtin_lacks_argument(function))) {
        term->function = function;
        lend_focus(environment, term);
        return;
    }
    term->kind = TERM_LITERAL;
    term->literal = sequence_of(function ? (Item){.type = ITEM_FUNCTION, .closure = function}
                                         : bind_function_item(environment->run, term->routine));
}

/* `f(a, ?)` is `f#2(a, ?)`. Returns false if the call has no placeholder. */
static bool bind_partial_call(const Environment *environment, Term *call) {
    Arena *arena = environment->run->arena;
    Terms arguments = call->operands;
    size_t fixed = 0;
    while (fixed < arguments.count && arguments.items[fixed]->kind != TERM_PLACEHOLDER)
        fixed++;
    if (fixed == arguments.count)
        return false;
    Term *function = term_new(arena, TERM_FUNCTION_NAME, call->at);
    function->name = call->name;
    function->detail = (int)arguments.count;
    *call = *term_of(arena, TERM_DYNAMIC_CALL, call->at, function, NULL);
    for (size_t i = 0; i < arguments.count; i++)
        term_add(arena, call, arguments.items[i]);
    bind_term(environment, call);
    return true;
}

static void add_focus_as_argument(const Environment *environment, Term *call) {
    Run *run = environment->run;
    Term *focus = term_new(run->arena, TERM_VARIABLE, call->at);
    if (call->function->builtin->traits & BUILTIN_TAKES_STRING)
        focus = term_call(run->arena, "string", focus);
    bind_term(environment, focus);
    term_add(run->arena, call, focus);
}

void bind_call(const Environment *environment, Term *call) {
    if (bind_partial_call(environment, call))
        return;
    Routine *caller = environment->routine;
    const Closure *function = find(environment, call, call->operands.count);
    bind_operands(environment, call, 0);
    call->kind = function ? TERM_BUILTIN : TERM_ROUTINE;
    if (!function) {
        VECTOR_PUSH(environment->run->arena, &call->routine->callers, caller);
        return;
    }
    call->function = function;
    caller->constructs |= (function->builtin->traits & BUILTIN_CONSTRUCTS) != 0;
    if (text_is(call->name.uri, XS_NAMESPACE)) {
        call->kind = TERM_CAST;
        call->type = ARENA_NEW(environment->run->arena, SequenceType);
        *call->type =
            (SequenceType){TEST_ATOMIC, '?', .atomic = (ItemType)function->builtin->detail};
    } else if (builtin_lacks_argument(function)) {
        add_focus_as_argument(environment, call);
    } else if (builtin_is_called(call, "count") && term_operand(call, 0)->kind == TERM_VARIABLE) {
        term_operand(call, 0)->variable->counts++;
    } else if (function->builtin->traits & BUILTIN_SEES_FOCUS) {
        if (!call->operands.count && !environment->focus)
            call->kind = TERM_NO_FOCUS;
        else if (!call->operands.count)
            call->kind = builtin_is_called(call, "last") ? TERM_LAST : TERM_POSITION;
        lend_focus(environment, call);
    }
}
