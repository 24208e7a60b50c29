/* The collection's documents. No function opens a file or a URL, or sees the environment. */
#include "xquery/functions/arguments.h"
#include "xquery/run/paths.h"
#include "xquery/serialize/serialize.h"
#include "xquery/types/uri.h"

static const Document *document_named(const BuiltinCall *call) {
    return has_argument(call, 0) ? graph_document_named(call->run->graph, text_argument(call, 0))
                                 : NULL;
}

static Sequence documents_in(Run *run, NodeRange range) {
    Selection all = planner_select_all(&run->executor->planner, NULL, range);
    return sequence_of_selection(run, &all);
}

static Sequence doc(const BuiltinCall *call) {
    const Document *document = document_named(call);
    Text name = text_argument(call, 0);
    if (!document && has_argument(call, 0) && !call->run->is_on_shard)
        run_fail(
            call->run, uri_is_valid(name) ? "FODC0002" : "FODC0005",
            "the collection has no document \"%.*s\"; doc() opens no file or URL, so load it first",
            TEXT_BRIEF(name));
    return document ? documents_in(call->run, document->nodes) : EMPTY_SEQUENCE;
}

static Sequence doc_available(const BuiltinCall *call) {
    return sequence_of_boolean(document_named(call));
}

static Sequence collection(const BuiltinCall *call) {
    Run *run = call->run;
    const Graph *graph = run->graph;
    Text prefix = text_argument(call, 0);
    bool wants_names = call->builtin->detail;
    if (!prefix.length && !wants_names)
        return documents_in(run, graph_all(graph));
    NodeSet roots = graph_roots(run->arena, graph, graph_all(graph));
    NodeList found = {0};
    Items names = {0};
    for (size_t i = 0; i < roots.count; i++, task_tick(run->task, 8)) {
        Text name = graph_document_name(graph, graph_document_of(graph, roots.ids[i]));
        if (!text_starts_with(name, prefix))
            continue;
        VECTOR_PUSH(run->arena, &found, roots.ids[i]);
        if (wants_names)
            VECTOR_PUSH(run->arena, &names, item_of_text(XS_ANY_URI, name));
    }
    if (prefix.length && !found.count && !graph->documents_elsewhere)
        executor_warn_of_lack(run->executor, "no document's name begins with \"%.*s\"",
                              TEXT_BRIEF(prefix));
    return wants_names ? sequence_of_items(&names)
                       : sequence_of_selection(
                             run, &(Selection){.described = true, .nodes = node_set_of(&found)});
}

static Sequence unparsed_text(const BuiltinCall *call) {
    if (has_argument(call, 0))
        run_fail(call->run, "FOUT1170",
                 "%s() cannot read \"%.*s\": trodden opens no file or URL; load it, and use doc()",
                 call->builtin->name, TEXT_BRIEF(text_argument(call, 0)));
    return EMPTY_SEQUENCE;
}

static Sequence is_unavailable(const BuiltinCall *call) {
    (void)call;
    return sequence_of_boolean(false);
}

static Sequence nothing(const BuiltinCall *call) {
    (void)call;
    return EMPTY_SEQUENCE;
}

static Sequence unsupported(const BuiltinCall *call) {
    run_fail(call->run, call->builtin->detail ? "FOXT0001" : "FOQM0006", "trodden has no %s",
             call->builtin->detail ? "XSLT" : "modules");
}

static Sequence serialize(const BuiltinCall *call) {
    Run *run = call->run;
    Serialization settings = serialization_default();
    if (has_argument(call, 1))
        serialization_read_argument(run, argument(call, 1), &settings);
    Buffer out = run_buffer(run);
    serialize_sequence(run, &settings, &call->arguments[0], &out);
    return sequence_of_buffer(&out);
}

const Builtin document_functions[] = {
    {"collection", "; string? -> item()*", collection, 0, false},
    {"uri-collection", "; string? -> anyURI*", collection, 0, true},
    {"doc", "string? -> document-node()?", doc, 0, 0},
    {"doc-available", "string? -> boolean", doc_available, 0, 0},
    {"serialize", "item()*; item()? -> string", serialize, 0, 0},
    {"json-doc", "string?; map(*) -> item()?", unparsed_text, 0, 0},
    {"unparsed-text", "string?; string -> string?", unparsed_text, 0, 0},
    {"unparsed-text-lines", "string?; string -> string*", unparsed_text, 0, 0},
    {"unparsed-text-available", "string?; string -> boolean", is_unavailable, 0, 0},
    {"environment-variable", "string -> string?", nothing, 0, 0},
    {"available-environment-variables", "-> string*", nothing, 0, 0},
    {"load-xquery-module", "string; map(*) -> map(*)", unsupported, 0, false},
    {"transform", "map(*) -> map(*)", unsupported, 0, true},
    {0},
};
