/* Constructed nodes.
 *
 * A constructor is meant to copy its content. Instead it keeps the nodes that it was given, and a
 * node's children are copied, one level at a time, only when a path steps into it. So a tree that
 * is just written out copies nothing. */
#pragma once

#include "xquery/types/run.h"

struct Tree {
    NodeKind kind;
    QName name;              /* a namespace node's prefix is its local name */
    Text value;              /* of a node that cannot have children */
    const Binding *bindings; /* all that are in force at an element, but for `xml` */
    bool stands_apart;       /* it does not take over its parent's bindings */
    bool is_any_type;        /* see Run's `preserves_types` */
    bool has_own_children;   /* `content` was copied */
    Items attributes;
    Items content; /* elements, comments, instructions and texts, of which no two are adjacent */
    Tree *parent;
    size_t rank; /* among its parent's attributes and then children */
    Tick born;
};

Tree *tree_new(Run *run, NodeKind kind, QName name, Text value);

#define NO_NAME ((QName){TEXT(""), TEXT(""), TEXT("")})

/* An element or attribute in no namespace. */
static inline QName tree_plain_name(Text local) {
    return (QName){TEXT(""), TEXT(""), local};
}

/* Adds an attribute. Its prefix is declared, or replaced if the element has it for another use. */
void tree_add_attribute(Run *run, Tree *element, QName name, Text value);

/* Adds a text, which is not empty and does not follow one, or a node. */
void tree_add_text(Run *run, Tree *parent, Text text);
void tree_add_node(Run *run, Tree *parent, Item node);

/* A copy of an element under the prolog's `copy-namespaces`, for modes other than the default. */
Item tree_copy_element(Run *run, Item element);

/* Its children, with their own identity and with it as their parent. */
Sequence tree_children(Run *run, Tree *tree);
