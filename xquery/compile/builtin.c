#include "xquery/compile/builtin.h"

#include "xquery/syntax/grammar.h"
#include "xquery/types/cast.h"

/* Gives each type its name's meaning, as the binder does for a query's own. */
static SequenceType *settle(SequenceType *type) {
    if (type->type_name.local.length)
        type->atomic = type_named(type->type_name.local);
    if (type->tests_local)
        type->name.uri = TEXT(FN_NAMESPACE);
    for (size_t i = 0; i < type->parts.count; i++)
        settle(type->parts.items[i]);
    return type;
}

/* Returns false unless the function takes that many arguments. */
static bool read_signature(Run *run, const Builtin *builtin, size_t arity, Prototype *signature) {
    Parser parser = {.scanner = {.arena = run->arena, .text = text_of(builtin->signature)},
                     .run = run,
                     .arena = run->arena};
    VECTOR(const SequenceType *) parameters = {0};
    bool fits = false;
    while (!token_take(&parser, "->")) {
        if (token_take(&parser, ";"))
            fits |= parameters.count == arity;
        else if (!token_take(&parser, ","))
            VECTOR_PUSH(run->arena, &parameters, settle(parse_sequence_type(&parser)));
    }
    if (builtin->traits & BUILTIN_REPEATS && arity > parameters.count) {
        VECTOR_RESERVE(run->arena, &parameters, arity - parameters.count);
        for (; parameters.count < arity; parameters.count++)
            parameters.items[parameters.count] = parameters.items[0];
    }
    *signature = (Prototype){arity, parameters.items, settle(parse_sequence_type(&parser))};
    return fits || parameters.count == arity;
}

static Sequence construct_atomic(const BuiltinCall *call) {
    if (!call->arguments[0].count)
        return EMPTY_SEQUENCE;
    return cast_any(call->run, sequence_at(&call->arguments[0], 0), (ItemType)call->builtin->detail,
                    call->scope);
}

/* xs:integer#1 and the like. */
static const Builtin *constructor_of(Run *run, Text local) {
    ItemType type = type_named(local);
    if (!cast_has_target(type))
        return NULL;
    Builtin *builtin = ARENA_NEW(run->arena, Builtin);
    const char *name = text_copy(run->arena, local).bytes;
    const char *signature = type >= XS_NMTOKENS
                                ? "anyAtomicType? -> anyAtomicType*"
                                : text_format(run->arena, "anyAtomicType? -> %s?", name).bytes;
    *builtin = (Builtin){name, signature, construct_atomic, 0, (int)type};
    return builtin;
}

static const Builtin *named(Run *run, QName name) {
    if (text_is(name.uri, XS_NAMESPACE))
        return constructor_of(run, name.local);
    for (const BuiltinFamily *family = run->program->library; family->uri; family++) {
        if (!text_is(name.uri, family->uri))
            continue;
        for (const Builtin *builtin = family->functions; builtin->name; builtin++)
            if (builtin->name[0] == name.local.bytes[0] && text_is(name.local, builtin->name))
                return builtin;
    }
    return NULL;
}

Closure *builtin_find(Run *run, QName name, size_t arity) {
    task_tick(run->task, 64);
    Closure closure = {.name = name, .builtin = named(run, name)};
    if (!closure.builtin || !read_signature(run, closure.builtin, arity, &closure.signature))
        return NULL;
    return arena_copy(run->arena, &closure, 1, sizeof closure);
}

const Closure *builtin_standard(Run *run, const char *name, size_t arity) {
    const Closure *function =
        builtin_find(run, (QName){TEXT(FN_NAMESPACE), TEXT("fn"), text_of(name)}, arity);
    assert(function);
    return function;
}

/* Those that take the focus have one parameter before it at most. */
bool builtin_lacks_argument(const Closure *function) {
    const Builtin *builtin = function->builtin;
    return builtin->traits & (BUILTIN_TAKES_FOCUS | BUILTIN_TAKES_STRING) &&
           function->signature.arity == (builtin->signature[0] != ';');
}

const Builtin *builtin_nearest(const Program *program, QName name) {
    size_t best = name.local.length / 3 + 2;
    const Builtin *nearest = NULL;
    for (const BuiltinFamily *family = program->library; family->uri; family++) {
        for (const Builtin *builtin = family->functions;
             builtin->name && text_is(name.uri, family->uri); builtin++) {
            size_t distance = text_distance(name.local, text_of(builtin->name), best);
            nearest = distance < best ? builtin : nearest;
            best = MIN(best, distance);
        }
    }
    return nearest;
}

bool builtin_is_called(const Term *term, const char *name) {
    return term->kind == TERM_BUILTIN && strcmp(term->function->builtin->name, name) == 0 &&
           text_is(term->function->name.uri, FN_NAMESPACE);
}

bool builtin_is_our(const Term *term, const char *name) {
    return term->kind == TERM_BUILTIN && strcmp(term->function->builtin->name, name) == 0 &&
           text_is(term->function->name.uri, TRODDEN_NAMESPACE);
}
