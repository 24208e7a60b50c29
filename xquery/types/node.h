/* What XQuery asks of a node, whether it is stored or constructed. */
#pragma once

#include "xquery/types/tree.h"

static inline NodeKind item_kind(const Run *run, Item node) {
    assert(node.type == ITEM_NODE);
    return node.tree ? node.tree->kind : graph_kind(run->graph, node.id);
}

/* Such as "element()" or "xs:integer", for any item. */
const char *item_type_name(const Run *run, Item item);

static inline bool node_same(Item a, Item b) {
    return a.tree == b.tree && a.id == b.id;
}

/* Its local name is empty if the node has no name. */
QName node_qname(const Run *run, Item node);

/* The string value. */
Text node_string(Run *run, Item node);

/* Returns false if it has none. */
bool node_parent(const Run *run, Item node, Item *parent);
Item node_root(const Run *run, Item node);

Sequence node_attributes(Run *run, Item node);
Sequence node_children(Run *run, Item node);

/* Nodes that look like the children, but may have another identity and another parent. */
Sequence node_content(Run *run, Item node);

/* The value of an attribute, or NULL `bytes` if the node lacks it. */
Text node_attribute(Run *run, Item node, Text uri, Text local);

/* The namespaces in force at an element, but for `xml`. NULL for other nodes. */
const Binding *node_bindings(Run *run, Item node);

/* JSON_NONE but for a stored element or document node of JSON. */
JsonType node_json_type(const Run *run, Item node);

/* Document order: negative if `a` comes first. Stored nodes come before constructed ones. */
int node_order(Run *run, Item a, Item b);

/* Sorts nodes into document order, and drops repeats. */
Sequence nodes_sort(Run *run, Items *nodes);
