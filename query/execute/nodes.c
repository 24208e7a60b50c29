#include "query/execute/nodes.h"

#include "base/sort.h"
#include "format/markup.h"

static Label declaration_of(const Executor *executor, NodeId node) {
    return executor->namespace_nodes.items[node - executor->walk.graph->count].declaration;
}

NodeKind node_kind(const Executor *executor, NodeId node) {
    return node_is_namespace(executor, node) ? NODE_NAMESPACE
                                             : graph_kind(executor->walk.graph, node);
}

Text node_text(Executor *executor, NodeId node) {
    if (!node_is_namespace(executor, node))
        return text_reader_value(executor->text, node);
    return declaration_of(executor, node) == NO_LABEL
               ? TEXT(XML_NAMESPACE)
               : label_uri(&executor->walk.graph->labels, declaration_of(executor, node));
}

Text node_local_name(const Executor *executor, NodeId node) {
    const Graph *graph = executor->walk.graph;
    Label label = node_is_namespace(executor, node) ? declaration_of(executor, node)
                                                    : graph_label(graph, node);
    return label == NO_LABEL ? TEXT("xml") : label_local(&graph->labels, label);
}

Text node_namespace_uri(const Executor *executor, NodeId node) {
    const Graph *graph = executor->walk.graph;
    return node_is_namespace(executor, node) ? TEXT("")
                                             : label_uri(&graph->labels, graph_label(graph, node));
}

Text node_name(const Executor *executor, NodeId node) {
    return node_is_namespace(executor, node)
               ? node_local_name(executor, node)
               : graph_name(executor->walk.arena, executor->walk.graph, node);
}

static void add_namespace_node(Executor *executor, NamespaceNode node, const Step *step,
                               NodeList *out) {
    uint64_t *id = map_at(&executor->namespace_ids, pair_of(node.element, node.declaration));
    if (!*id) {
        *id = executor->walk.graph->count + executor->namespace_nodes.count;
        if (*id >= NO_NODE)
            task_fail(executor->lasting->task, ERROR_TOO_MUCH_WORK,
                      "the query has too many namespace nodes");
        VECTOR_PUSH(executor->lasting, &executor->namespace_nodes, node);
    }
    if (!step->prefix || text_equal(*step->prefix, node_local_name(executor, (NodeId)*id)))
        VECTOR_PUSH(executor->walk.arena, out, (NodeId)*id);
}

static NodeSet namespaces_of(Executor *executor, NodeSet from, const Step *step) {
    const Graph *graph = executor->walk.graph;
    NodeList out = {0};
    for (size_t i = 0; i < from.count && step->test.kinds; i++) {
        if (graph_kind(graph, from.ids[i]) != NODE_ELEMENT)
            continue;
        add_namespace_node(executor, (NamespaceNode){from.ids[i], NO_LABEL}, step, &out);
        NodeList declarations = markup_declarations(executor->walk.arena, graph, from.ids[i]);
        for (size_t j = 0; j < declarations.count; j++) {
            Label label = declarations.items[j];
            if (label_uri(&graph->labels, label).length &&
                !text_is(label_local(&graph->labels, label), "xml"))
                add_namespace_node(executor, (NamespaceNode){from.ids[i], label}, step, &out);
        }
        walk_visit(&executor->walk, declarations.count + 1);
    }
    return node_set_sort(executor->walk.arena, &out);
}

static NodeSet step_from_namespaces(Executor *executor, NodeSet from, const Step *step) {
    Walk *walk = &executor->walk;
    NodeList list = {0};
    for (size_t i = 0; i < from.count; i++)
        VECTOR_PUSH(walk->arena, &list, node_in_graph(executor, from.ids[i]));
    NodeSet elements = node_set_sort(walk->arena, &list);
    NodeSet self = step->test.kinds == ALL_KINDS ? from : NO_NODES;
    switch (step->axis) {
    case AXIS_SELF:
    case AXIS_DESCENDANT_OR_SELF:
        return self;
    case AXIS_PARENT:
        return axis_step(walk, elements, AXIS_SELF, &step->test);
    case AXIS_ANCESTOR:
        return axis_step(walk, elements, AXIS_ANCESTOR_OR_SELF, &step->test);
    case AXIS_ANCESTOR_OR_SELF:
        return node_set_union(walk->arena, self,
                              axis_step(walk, elements, AXIS_ANCESTOR_OR_SELF, &step->test));
    case AXIS_PRECEDING:
        return axis_step(walk, elements, AXIS_PRECEDING, &step->test);
    case AXIS_FOLLOWING:
        return node_set_union(walk->arena, axis_step(walk, elements, AXIS_DESCENDANT, &step->test),
                              axis_step(walk, elements, AXIS_FOLLOWING, &step->test));
    default:
        return NO_NODES;
    }
}

NodeSet nodes_step_with_namespaces(Executor *executor, NodeSet from, const Step *step) {
    NodeSet real = node_set_clip(from, graph_all(executor->walk.graph));
    if (step->axis == AXIS_NAMESPACE)
        return namespaces_of(executor, real, step);
    NodeSet reached =
        step_from_namespaces(executor, node_set_slice(from, real.count, from.count), step);
    return node_set_union(executor->walk.arena,
                          executor_walk(executor, real, step->axis, &step->test), reached);
}

NodeSet nodes_in_order(Executor *executor, NodeSet nodes) {
    if (!nodes_have_namespaces(executor, nodes))
        return nodes;
    Arena *arena = executor->walk.arena;
    Pair *places = ARENA_ARRAY(arena, Pair, nodes.count);
    NodeId *ordered = ARENA_ARRAY(arena, NodeId, nodes.count);
    for (size_t i = 0; i < nodes.count; i++)
        places[i] = pair_of(node_in_graph(executor, nodes.ids[i]), nodes.ids[i]);
    sort_64(arena, places, nodes.count);
    for (size_t i = 0; i < nodes.count; i++)
        ordered[i] = pair_value(places[i]);
    return (NodeSet){ordered, nodes.count};
}
