/* Functions on names and namespaces. */
#include "xquery/functions/arguments.h"
#include "xquery/types/node.h"

typedef enum { WHOLE, SPELLED, PREFIX, LOCAL, NAMESPACE } NamePart;

static Sequence of_qname(const BuiltinCall *call) {
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    const QName *name = argument(call, 0).name;
    if (call->builtin->detail == NAMESPACE)
        return sequence_of(item_of_text(XS_ANY_URI, name->uri));
    Text part = call->builtin->detail == PREFIX ? name->prefix : name->local;
    return part.length ? sequence_of(item_of_text(XS_NCNAME, part)) : EMPTY_SEQUENCE;
}

static Sequence of_node(const BuiltinCall *call) {
    Run *run = call->run;
    QName name = has_argument(call, 0) ? node_qname(run, argument(call, 0)) : NO_NAME;
    if (call->builtin->detail == WHOLE)
        return name.local.length ? sequence_of(item_of_name(run->arena, name)) : EMPTY_SEQUENCE;
    if (call->builtin->detail == NAMESPACE)
        return sequence_of(item_of_text(XS_ANY_URI, name.uri));
    return sequence_of_string(call->builtin->detail == LOCAL ? name.local
                                                             : qname_text(run->arena, &name));
}

static QName split(Run *run, Text spelled) {
    QName name;
    if (!qname_split(spelled, &name))
        run_fail(run, "FOCA0002", "\"%.*s\" is no XML name", TEXT_BRIEF(spelled));
    return name;
}

static Sequence make_qname(const BuiltinCall *call) {
    QName name = split(call->run, text_argument(call, 1));
    name.uri = text_argument(call, 0);
    if (name.prefix.length && !name.uri.length)
        run_fail(call->run, "FOCA0002", "a name with the prefix %.*s needs a namespace",
                 TEXT_BRIEF(name.prefix));
    return sequence_of(item_of_name(call->run->arena, name));
}

/* Empty if the element has no such prefix. */
static Text namespace_at(Run *run, Item element, Text prefix) {
    const Binding *binding = binding_find(node_bindings(run, element), prefix);
    return binding ? binding->uri : text_is(prefix, "xml") ? TEXT(XML_NAMESPACE) : TEXT("");
}

static Sequence resolve_qname(const BuiltinCall *call) {
    Run *run = call->run;
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    QName name = split(run, text_argument(call, 0));
    name.uri = namespace_at(run, argument(call, 1), name.prefix);
    if (name.prefix.length && !name.uri.length)
        run_fail(run, "FONS0004", "the element has no prefix %.*s", TEXT_BRIEF(name.prefix));
    return sequence_of(item_of_name(run->arena, name));
}

static Sequence namespace_for_prefix(const BuiltinCall *call) {
    Text uri = namespace_at(call->run, argument(call, 1), text_argument(call, 0));
    return uri.length ? sequence_of(item_of_text(XS_ANY_URI, uri)) : EMPTY_SEQUENCE;
}

static Sequence prefixes(const BuiltinCall *call) {
    Run *run = call->run;
    const Binding *all = node_bindings(run, argument(call, 0));
    Items found = {0};
    VECTOR_PUSH(run->arena, &found, item_of_string(TEXT("xml")));
    for (const Binding *binding = all; binding;
         binding = binding->next, task_tick(run->task, found.count))
        if (binding->uri.length && binding_find(all, binding->prefix) == binding)
            VECTOR_PUSH(run->arena, &found, item_of_string(binding->prefix));
    return sequence_of_items(&found);
}

const Builtin name_functions[] = {
    {"name", "; node()? -> string", of_node, BUILTIN_TAKES_FOCUS, SPELLED},
    {"local-name", "; node()? -> string", of_node, BUILTIN_TAKES_FOCUS, LOCAL},
    {"namespace-uri", "; node()? -> anyURI", of_node, BUILTIN_TAKES_FOCUS, NAMESPACE},
    {"node-name", "; node()? -> QName?", of_node, BUILTIN_TAKES_FOCUS, WHOLE},
    {"QName", "string?, string -> QName", make_qname, 0, 0},
    {"resolve-QName", "string?, element() -> QName?", resolve_qname, 0, 0},
    {"prefix-from-QName", "QName? -> NCName?", of_qname, 0, PREFIX},
    {"local-name-from-QName", "QName? -> NCName?", of_qname, 0, LOCAL},
    {"namespace-uri-from-QName", "QName? -> anyURI?", of_qname, 0, NAMESPACE},
    {"namespace-uri-for-prefix", "string?, element() -> anyURI?", namespace_for_prefix, 0, 0},
    {"in-scope-prefixes", "element() -> string*", prefixes, 0, 0},
    {0},
};
