/* What XPath asks of a node, for the graph's nodes and for namespace nodes alike. */
#pragma once

#include "query/execute/executor.h"

static inline bool node_is_namespace(const Executor *executor, NodeId node) {
    return node >= executor->walk.graph->count;
}

static inline bool nodes_have_namespaces(const Executor *executor, NodeSet nodes) {
    return nodes.count && node_is_namespace(executor, nodes.ids[nodes.count - 1]);
}

/* The element of a namespace node, and any other node itself. */
static inline NodeId node_in_graph(const Executor *executor, NodeId node) {
    return node_is_namespace(executor, node)
               ? executor->namespace_nodes.items[node - executor->walk.graph->count].element
               : node;
}

NodeKind node_kind(const Executor *executor, NodeId node);

/* Valid until the next node's text is read. */
Text node_text(Executor *executor, NodeId node);

Text node_local_name(const Executor *executor, NodeId node);
Text node_namespace_uri(const Executor *executor, NodeId node);
Text node_name(const Executor *executor, NodeId node);

/* A step without its predicates, on the namespace axis or from nodes that include some of it. */
NodeSet nodes_step_with_namespaces(Executor *executor, NodeSet from, const Step *step);

/* The nodes in document order, which for namespace nodes is not that of their ids. */
NodeSet nodes_in_order(Executor *executor, NodeSet nodes);
