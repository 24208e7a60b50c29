#include "xquery/types/node.h"

#include "base/sort.h"
#include "format/markup.h"
#include "xquery/types/sorting.h"

const char *item_type_name(const Run *run, Item item) {
    static const char *const KINDS[] = {"document-node()", "element()", "attribute()",
                                        "text()",          "comment()", "processing-instruction()",
                                        "namespace-node()"};
    return item.type == ITEM_NODE ? KINDS[item_kind(run, item)] : type_name(item.type);
}

QName node_qname(const Run *run, Item node) {
    if (node.tree)
        return node.tree->name;
    const Labels *labels = &run->graph->labels;
    Label label = graph_label(run->graph, node.id);
    return (QName){label_uri(labels, label), graph_prefix(run->graph, node.id),
                   label_local(labels, label)};
}

static void add_string(Run *run, Item node, Buffer *out) {
    run_step(run);
    if (item_kind(run, node) >= NODE_COMMENT)
        return;
    if (!node.tree) {
        text_reader_stream(run->executor->text, node.id, buffer_add, out);
        return;
    }
    buffer_add(out, node.tree->value);
    for (size_t i = 0; i < node.tree->content.count; i++)
        add_string(run, node.tree->content.items[i], out);
}

Text node_string(Run *run, Item node) {
    if (!node.tree) {
        Text text = text_reader_value(run->executor->text, node.id);
        return (Text){arena_copy(run->arena, text.bytes, text.length, 1), text.length};
    }
    if (node.tree->kind > NODE_ELEMENT)
        return node.tree->value;
    Buffer out = run_buffer(run);
    add_string(run, node, &out);
    return buffer_text(&out);
}

bool node_parent(const Run *run, Item node, Item *parent) {
    if (node.tree ? !node.tree->parent : run->graph->parents[node.id] == NO_NODE)
        return false;
    *parent =
        node.tree ? item_of_tree(node.tree->parent) : item_of_stored(run->graph->parents[node.id]);
    return true;
}

Item node_root(const Run *run, Item node) {
    if (!node.tree)
        return item_of_stored(graph_document_of(run->graph, node.id)->nodes.first);
    while (node.tree->parent) {
        node.tree = node.tree->parent;
        task_tick(run->task, 1);
    }
    return node;
}

static Sequence stored_children(Run *run, NodeId node, uint32_t kinds) {
    const Graph *graph = run->graph;
    NodeId end = kinds == CHILD_KINDS ? graph->ends[node] : graph_first_child(graph, node);
    NodeList found = {0};
    for (NodeId child = node + 1; child < end; child = graph->ends[child])
        if (graph_is(graph, child, kinds))
            VECTOR_PUSH(run->arena, &found, child);
    task_tick(run->task, found.count);
    return sequence_of_nodes(node_set_of(&found));
}

Sequence node_attributes(Run *run, Item node) {
    return node.tree ? sequence_of_items(&node.tree->attributes)
                     : stored_children(run, node.id, KIND_BIT(NODE_ATTRIBUTE));
}

Sequence node_children(Run *run, Item node) {
    return node.tree ? tree_children(run, node.tree) : stored_children(run, node.id, CHILD_KINDS);
}

Sequence node_content(Run *run, Item node) {
    return node.tree ? sequence_of_items(&node.tree->content) : node_children(run, node);
}

Text node_attribute(Run *run, Item node, Text uri, Text local) {
    Sequence attributes = node_attributes(run, node);
    for (size_t i = 0; i < attributes.count; i++) {
        QName name = node_qname(run, sequence_at(&attributes, i));
        if (text_equal(name.local, local) && text_equal(name.uri, uri))
            return node_string(run, sequence_at(&attributes, i));
    }
    return (Text){0};
}

const Binding *node_bindings(Run *run, Item node) {
    if (node.tree)
        return node.tree->bindings;
    if (item_kind(run, node) != NODE_ELEMENT)
        return NULL;
    const Labels *labels = &run->graph->labels;
    NodeList declared = markup_declarations(run->arena, run->graph, node.id);
    const Binding *bindings = NULL;
    for (size_t i = 0; i < declared.count; i++)
        if (!text_is(label_local(labels, declared.items[i]), "xml"))
            bindings = binding_add(run->arena, bindings, label_local(labels, declared.items[i]),
                                   label_uri(labels, declared.items[i]));
    return bindings;
}

JsonType node_json_type(const Run *run, Item node) {
    const Graph *graph = run->graph;
    if (node.tree || !graph->labels.json_types.count)
        return JSON_NONE;
    return graph_json_type(graph,
                           graph_kind(graph, node.id) == NODE_DOCUMENT ? node.id + 1 : node.id);
}

static size_t depth_of(const Tree *tree) {
    size_t depth = 0;
    while ((tree = tree->parent))
        depth++;
    return depth;
}

int node_order(Run *run, Item a, Item b) {
    if (!a.tree || !b.tree)
        return a.tree ? 1 : b.tree ? -1 : SORT_ORDER(a.id, b.id);
    const Tree *left = a.tree;
    const Tree *right = b.tree;
    size_t left_depth = depth_of(left);
    size_t right_depth = depth_of(right);
    task_tick(run->task, left_depth + right_depth);
    for (size_t depth = left_depth; depth > right_depth; depth--)
        left = left->parent;
    for (size_t depth = right_depth; depth > left_depth; depth--)
        right = right->parent;
    if (left == right)
        return SORT_ORDER(left_depth, right_depth);
    while (left->parent != right->parent) {
        left = left->parent;
        right = right->parent;
    }
    return left->parent ? SORT_ORDER(left->rank, right->rank) : SORT_ORDER(left->born, right->born);
}

static int by_document_order(Run *run, const void *nodes, size_t a, size_t b) {
    return node_order(run, ((const Item *)nodes)[a], ((const Item *)nodes)[b]);
}

Sequence nodes_sort(Run *run, Items *nodes) {
    if (nodes->count < 2)
        return sequence_of_items(nodes);
    NodeList stored = {0};
    VECTOR_RESERVE(run->arena, &stored, nodes->count);
    while (stored.count < nodes->count && !nodes->items[stored.count].tree) {
        stored.items[stored.count] = nodes->items[stored.count].id;
        stored.count++;
    }
    if (stored.count == nodes->count)
        return sequence_of_nodes(node_set_sort(run->arena, &stored));
    const size_t *order =
        sorting_order(run, nodes->count, nodes->count, by_document_order, nodes->items);
    Items sorted = {0};
    for (size_t i = 0; i < nodes->count; i++)
        if (!i || !node_same(nodes->items[order[i]], nodes->items[order[i - 1]]))
            VECTOR_PUSH(run->arena, &sorted, nodes->items[order[i]]);
    return sequence_of_items(&sorted);
}
