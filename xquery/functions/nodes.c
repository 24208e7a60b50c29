/* Functions on nodes. */
#include "base/xml_characters.h"
#include "xquery/functions/arguments.h"
#include "xquery/types/node.h"
#include "xquery/types/uri.h"

#include <inttypes.h>

static Sequence root(const BuiltinCall *call) {
    return has_argument(call, 0) ? sequence_of(node_root(call->run, argument(call, 0)))
                                 : EMPTY_SEQUENCE;
}

static Sequence nilled(const BuiltinCall *call) {
    bool is_element =
        has_argument(call, 0) && item_kind(call->run, argument(call, 0)) == NODE_ELEMENT;
    return is_element ? sequence_of_boolean(false) : EMPTY_SEQUENCE;
}

static Sequence has_children(const BuiltinCall *call) {
    if (!has_argument(call, 0))
        return sequence_of_boolean(false);
    const Graph *graph = call->run->graph;
    Item node = argument(call, 0);
    return sequence_of_boolean(node.tree
                                   ? node.tree->content.count > 0
                                   : graph_first_child(graph, node.id) < graph->ends[node.id]);
}

static Text document_name(const Run *run, Item node) {
    return graph_document_name(run->graph, graph_document_of(run->graph, node.id));
}

static Sequence document_uri(const BuiltinCall *call) {
    if (!has_argument(call, 0) || argument(call, 0).tree ||
        item_kind(call->run, argument(call, 0)) != NODE_DOCUMENT)
        return EMPTY_SEQUENCE;
    return sequence_of(item_of_text(XS_ANY_URI, document_name(call->run, argument(call, 0))));
}

static Text base_of(Run *run, Item node) {
    run_step(run);
    Item parent;
    Text inherited = node_parent(run, node, &parent)        ? base_of(run, parent)
                     : !node.tree                           ? document_name(run, node)
                     : item_kind(run, node) <= NODE_ELEMENT ? run->base_uri
                                                            : TEXT("");
    Text own = item_kind(run, node) == NODE_ELEMENT
                   ? node_attribute(run, node, TEXT(XML_NAMESPACE), TEXT("base"))
                   : (Text){0};
    if (!own.bytes)
        return inherited;
    if (!uri_is_valid(own))
        run_fail(run, "FORG0001", "the xml:base \"%.*s\" is no URI", TEXT_BRIEF(own));
    return inherited.length && !uri_is_absolute(own) ? uri_resolve(run->arena, own, inherited)
                                                     : own;
}

static Sequence base_uri(const BuiltinCall *call) {
    Text base = has_argument(call, 0) ? base_of(call->run, argument(call, 0)) : TEXT("");
    return base.length ? sequence_of(item_of_text(XS_ANY_URI, base)) : EMPTY_SEQUENCE;
}

static Sequence lang(const BuiltinCall *call) {
    Run *run = call->run;
    Text wanted = text_argument(call, 0);
    Item node = argument(call, 1);
    Text own;
    while (!(own = node_attribute(run, node, TEXT(XML_NAMESPACE), TEXT("lang"))).bytes)
        if (!node_parent(run, node, &node))
            return sequence_of_boolean(false);
    return sequence_of_boolean(own.length >= wanted.length &&
                               !strncasecmp(own.bytes, wanted.bytes, wanted.length) &&
                               (own.length == wanted.length || own.bytes[wanted.length] == '-'));
}

static size_t position_among_likes(Run *run, Item node, Item parent) {
    Scratch scratch = run_begin_scratch(run);
    Sequence siblings = node_children(run, parent);
    QName name = node_qname(run, node);
    size_t position = 1;
    for (size_t i = 0; !node_same(sequence_at(&siblings, i), node); i++) {
        QName other = node_qname(run, sequence_at(&siblings, i));
        position += item_kind(run, sequence_at(&siblings, i)) == item_kind(run, node) &&
                    qname_equal(&name, &other);
    }
    run_end_scratch(run, &scratch);
    return position;
}

static void write_path(Run *run, Item node, Buffer *out) {
    run_step(run);
    NodeKind kind = item_kind(run, node);
    Item parent;
    if (!node_parent(run, node, &parent)) {
        buffer_add_string(out, kind == NODE_DOCUMENT ? "" : "Q{" FN_NAMESPACE "}root()");
        return;
    }
    write_path(run, parent, out);
    QName name = node_qname(run, node);
    buffer_add_string(out, kind == NODE_ATTRIBUTE ? "/@" : "/");
    if (kind == NODE_ELEMENT || name.uri.length)
        buffer_format(out, "Q{%.*s}", TEXT_ARGUMENTS(name.uri));
    if (kind == NODE_INSTRUCTION)
        buffer_format(out, "processing-instruction(%.*s)", TEXT_ARGUMENTS(name.local));
    else
        buffer_add(out, kind <= NODE_ATTRIBUTE ? name.local : text_of(item_type_name(run, node)));
    if (kind != NODE_ATTRIBUTE)
        buffer_format(out, "[%zu]", position_among_likes(run, node, parent));
}

static Sequence path(const BuiltinCall *call) {
    if (!has_argument(call, 0))
        return EMPTY_SEQUENCE;
    Buffer out = run_buffer(call->run);
    write_path(call->run, argument(call, 0), &out);
    return sequence_of_string(out.length ? buffer_text(&out) : TEXT("/"));
}

/* A stored node's is by its document's version, so that it does not depend on a compaction. */
static Sequence generate_id(const BuiltinCall *call) {
    Run *run = call->run;
    Buffer out = run_buffer(run);
    if (!has_argument(call, 0))
        return sequence_of_buffer(&out);
    Item node = argument(call, 0);
    if (!node.tree) {
        const Document *document = graph_document_of(run->graph, node.id);
        buffer_format(&out, "d%" PRIu64 "n%u", document->info.version,
                      node.id - document->nodes.first);
        return sequence_of_buffer(&out);
    }
    for (; node.tree->parent; node.tree = node.tree->parent)
        buffer_format(&out, "n%zu", node.tree->rank);
    buffer_format(&out, "t%" PRIu64, node.tree->born);
    return sequence_of_buffer(&out);
}

static bool is_ancestor(Run *run, Item outer, Item node) {
    if (!outer.tree && !node.tree)
        return outer.id < node.id && node.id < run->graph->ends[outer.id];
    for (; node_parent(run, node, &node); run_step(run))
        if (node_same(node, outer))
            return true;
    return false;
}

/* In document order, a node's descendants come right after it. */
static Sequence extremes(const BuiltinCall *call) {
    Run *run = call->run;
    Items all = {0};
    items_add_all(run->arena, &all, &call->arguments[0]);
    Sequence nodes = nodes_sort(run, &all);
    Items kept = {0};
    for (size_t i = 0; i < nodes.count; i++) {
        Item node = sequence_at(&nodes, i);
        bool is_dropped =
            call->builtin->detail
                ? i + 1 < nodes.count && is_ancestor(run, node, sequence_at(&nodes, i + 1))
                : kept.count && is_ancestor(run, kept.items[kept.count - 1], node);
        if (!is_dropped)
            VECTOR_PUSH(run->arena, &kept, node);
    }
    return sequence_of_items(&kept);
}

static bool find_constructed_id(Run *run, Item node, Text id, Item *found) {
    run_step(run);
    Text own = node_attribute(run, node, TEXT(XML_NAMESPACE), TEXT("id"));
    *found = node;
    if (own.bytes && text_equal(text_trim(own), id))
        return true;
    Sequence children = node_children(run, node);
    for (size_t i = 0; i < children.count; i++)
        if (find_constructed_id(run, sequence_at(&children, i), id, found))
            return true;
    return false;
}

static bool find_id(Run *run, Item document, Text id, Item *element) {
    if (document.tree)
        return find_constructed_id(run, document, id, element);
    const Graph *graph = run->graph;
    uint32_t hash = graph_id_hash(id);
    PAIR_SET_EACH (entry, &graph->ids, pair_of(hash, document.id),
                   pair_of(hash, graph->ends[document.id] - 1)) {
        *element = item_of_stored(graph->parents[pair_value(*entry.at)]);
        if (text_equal(text_trim(text_reader_value(run->executor->text, pair_value(*entry.at))),
                       id))
            return true;
    }
    return false;
}

/* Adds the attributes of the element's document that refer to it by that ID. */
static void add_references(Run *run, Item element, Text id, Items *found) {
    const Graph *graph = run->graph;
    NodeRange document = graph_document_of(graph, element.id)->nodes;
    NodeSet sources = node_set_clip(
        axis_referrers(&run->executor->walk, node_set_single(run->arena, element.id)), document);
    for (size_t i = 0; i < sources.count; i++) {
        Text rest = graph_kind(graph, sources.ids[i]) == NODE_ATTRIBUTE
                        ? text_reader_value(run->executor->text, sources.ids[i])
                        : TEXT("");
        for (Text word; text_next_word(&rest, &word);)
            if (text_equal(word, id))
                VECTOR_PUSH(run->arena, found, item_of_stored(sources.ids[i]));
    }
}

static Sequence by_id(const BuiltinCall *call) {
    Run *run = call->run;
    Item document = node_root(run, argument(call, 1));
    if (item_kind(run, document) != NODE_DOCUMENT)
        run_fail(run, "FODC0001", "%s() needs a node that is in a document", call->builtin->name);
    Items found = {0};
    for (size_t i = 0; i < call->arguments[0].count; i++) {
        Text rest = item_text(sequence_at(&call->arguments[0], i));
        Item element;
        for (Text id; text_next_word(&rest, &id); run_step(run)) {
            if (!xml_is_name(id) || !find_id(run, document, id, &element))
                continue;
            if (!call->builtin->detail)
                VECTOR_PUSH(run->arena, &found, element);
            else if (!element.tree)
                add_references(run, element, id, &found);
        }
    }
    return nodes_sort(run, &found);
}

const Builtin node_functions[] = {
    {"root", "; node()? -> node()?", root, BUILTIN_TAKES_FOCUS, 0},
    {"document-uri", "; node()? -> anyURI?", document_uri, BUILTIN_TAKES_FOCUS, 0},
    {"base-uri", "; node()? -> anyURI?", base_uri, BUILTIN_TAKES_FOCUS, 0},
    {"nilled", "; node()? -> boolean?", nilled, BUILTIN_TAKES_FOCUS, 0},
    {"has-children", "; node()? -> boolean", has_children, BUILTIN_TAKES_FOCUS, 0},
    {"lang", "string?; node() -> boolean", lang, BUILTIN_TAKES_FOCUS, 0},
    {"path", "; node()? -> string?", path, BUILTIN_TAKES_FOCUS, 0},
    {"generate-id", "; node()? -> string", generate_id, BUILTIN_TAKES_FOCUS, 0},
    {"innermost", "node()* -> node()*", extremes, 0, true},
    {"outermost", "node()* -> node()*", extremes, 0, false},
    {"id", "string*; node() -> element()*", by_id, BUILTIN_TAKES_FOCUS, false},
    {"element-with-id", "string*; node() -> element()*", by_id, BUILTIN_TAKES_FOCUS, false},
    {"idref", "string*; node() -> node()*", by_id, BUILTIN_TAKES_FOCUS, true},
    {0},
};
