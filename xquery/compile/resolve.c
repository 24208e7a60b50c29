#include "xquery/compile/resolve.h"

#include "xquery/types/cast.h"

static Scanner source_of(const Run *run) {
    return (Scanner){.arena = run->arena, .text = run->source};
}

void resolve_name(NamePlace place, QName *name, Text otherwise) {
    Run *run = place.run;
    run->at = place.at;
    if (name->uri.bytes)
        return;
    const Binding *binding = name->prefix.length ? binding_find(place.scope, name->prefix) : NULL;
    task_tick(run->task, 16 + place.at / 64);
    if (binding && !binding->uri.length)
        run_fail(run, "XPST0081", "the prefix %.*s has been undeclared", TEXT_BRIEF(name->prefix));
    Scanner source = source_of(run);
    if (binding || !name->prefix.length)
        name->uri = binding ? binding->uri : otherwise;
    else
        name->uri =
            names_resolve(run->program->names, &source, place.at, name->prefix, name->local);
}

Text resolve_default_namespace(const Binding *scope) {
    const Binding *binding = binding_find(scope, TEXT(""));
    return binding ? binding->uri : TEXT("");
}

/* ITEM_TYPE_COUNT if there is none of that name. */
static ItemType schema_type(Run *run, const Binding *scope, SequenceType *type) {
    resolve_name((NamePlace){run, scope, type->at}, &type->type_name,
                 resolve_default_namespace(scope));
    return text_is(type->type_name.uri, XS_NAMESPACE) ? type_named(type->type_name.local)
                                                      : ITEM_TYPE_COUNT;
}

static _Noreturn void refuse_type(Run *run, const char *code, const SequenceType *type) {
    const QName *name = &type->type_name;
    bool lacks_prefix = !name->uri.length && type_named(name->local) != ITEM_TYPE_COUNT;
    run_fail(run, code, "%.*s is no type that can stand here%s",
             TEXT_BRIEF(qname_text(run->arena, name)), lacks_prefix ? "; put xs: before it" : "");
}

void resolve_type(Run *run, const Binding *scope, SequenceType *type) {
    for (; type; type = type->alternative) {
        run_step(run);
        if (type->tests_uri || (type->tests_local && !type->is_name_test))
            resolve_name((NamePlace){run, scope, type->at}, &type->name,
                         type->kinds == KIND_BIT(NODE_ELEMENT) ? resolve_default_namespace(scope)
                                                               : TEXT(""));
        if (type->atomic == ITEM_TYPE_COUNT)
            run_fail(run, "XPST0008", "no schema declares %.*s, since trodden imports none",
                     TEXT_BRIEF(type->name.local));
        if (type->type_name.local.length)
            type->atomic = schema_type(run, scope, type);
        if (type->kind == TEST_ATOMIC ? type->atomic > XS_ERROR : type->atomic == ITEM_TYPE_COUNT)
            refuse_type(run, type->kind == TEST_ATOMIC ? "XPST0051" : "XPST0008", type);
        for (size_t i = 0; i < type->parts.count; i++)
            resolve_type(run, scope, type->parts.items[i]);
    }
}

void resolve_cast_type(Run *run, const Binding *scope, SequenceType *type) {
    type->atomic = schema_type(run, scope, type);
    bool is_abstract = type->atomic == XS_NOTATION || type->atomic == XS_ANY_ATOMIC_TYPE ||
                       type->atomic == XS_ANY_SIMPLE_TYPE;
    if (!cast_has_target(type->atomic))
        refuse_type(run, is_abstract ? "XPST0080" : "XQST0052", type);
}

Expression *resolve_step(Run *run, Axis axis, const SequenceType *test) {
    if (test->atomic != XS_ANY_TYPE || test->parts.count)
        return NULL;
    Step step = {.axis = axis, .test = label_test_kinds(test->kinds)};
    NodeKind kind = (NodeKind)__builtin_ctz(test->kinds);
    Scanner source = source_of(run);
    const Text *local = test->tests_local ? &test->name.local : NULL;
    if (kind == NODE_INSTRUCTION && local)
        step.test = label_test_named(&run->graph->labels, kind, &TEXT(""), local);
    else if (local || test->tests_uri)
        step.test = names_seek(run->program->names, &source, test->at, kind,
                               test->name.prefix.length || !test->tests_uri,
                               test->tests_uri ? &test->name.uri : NULL, local);
    step.test.kinds &= axis_kinds(axis);
    Expression *path = expression_path(run->arena, false);
    VECTOR_PUSH(run->arena, &path->steps, step);
    return path;
}
