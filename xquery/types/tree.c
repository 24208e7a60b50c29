#include "xquery/types/tree.h"

#include "xquery/types/node.h"

Tree *tree_new(Run *run, NodeKind kind, QName name, Text value) {
    Tree *tree = ARENA_ARRAY(run->arena, Tree, 1);
    *tree = (Tree){.kind = kind, .name = name, .value = value, .born = ++run->clock};
    return tree;
}

/* A prefix that the element has, or can be given, for the attribute's namespace. */
static Text prefix_for(Run *run, Tree *element, QName name) {
    if (text_is(name.uri, XML_NAMESPACE))
        return TEXT("xml");
    Text prefix = name.prefix;
    for (size_t number = 0;; prefix = text_format(run->arena, "ns%zu", number++)) {
        const Binding *binding = binding_find(element->bindings, prefix);
        task_tick(run->task, number + 1);
        if (prefix.length && !binding)
            element->bindings = binding_add(run->arena, element->bindings, prefix, name.uri);
        if (prefix.length && (!binding || text_equal(binding->uri, name.uri)))
            return prefix;
    }
}

/* Most elements have one child or attribute, for which a vector's first eight places are a waste.
 */
static void add_item(Run *run, Items *list, Item item) {
    if (!list->capacity)
        *list = (Items){ARENA_ARRAY(run->arena, Item, 1), 0, 1};
    VECTOR_PUSH(run->arena, list, item);
}

void tree_add_attribute(Run *run, Tree *element, QName name, Text value) {
    if (name.uri.length)
        name.prefix = prefix_for(run, element, name);
    Tree *attribute = tree_new(run, NODE_ATTRIBUTE, name, value);
    attribute->parent = element;
    attribute->rank = element->attributes.count;
    add_item(run, &element->attributes, item_of_tree(attribute));
}

void tree_add_text(Run *run, Tree *parent, Text text) {
    assert(text.length);
    add_item(run, &parent->content, item_of_tree(tree_new(run, NODE_TEXT, NO_NAME, text)));
}

void tree_add_node(Run *run, Tree *parent, Item node) {
    add_item(run, &parent->content, node);
}

/* Copies the node itself and its attributes. An element gets `bindings`, and those that it needs.
 */
static Tree *copy_node(Run *run, Item node, const Binding *bindings) {
    NodeKind kind = item_kind(run, node);
    Tree *copy = tree_new(run, kind, node_qname(run, node),
                          kind == NODE_ELEMENT ? TEXT("") : node_string(run, node));
    if (kind != NODE_ELEMENT)
        return copy;
    const Binding *own = binding_find(bindings, copy->name.prefix);
    bool is_bound =
        text_equal(own ? own->uri : TEXT(""), copy->name.uri) || text_is(copy->name.prefix, "xml");
    copy->bindings =
        is_bound ? bindings : binding_add(run->arena, bindings, copy->name.prefix, copy->name.uri);
    copy->stands_apart = node.tree && node.tree->stands_apart;
    copy->is_any_type = node.tree && node.tree->is_any_type;
    Sequence attributes = node_attributes(run, node);
    for (size_t i = 0; i < attributes.count; i++) {
        Item attribute = sequence_at(&attributes, i);
        tree_add_attribute(run, copy, node_qname(run, attribute), node_string(run, attribute));
    }
    Sequence content = node_content(run, node);
    items_add_all(run->arena, &copy->content, &content);
    return copy;
}

Item tree_copy_element(Run *run, Item element) {
    run_step(run);
    Tree *copy =
        copy_node(run, element, run->preserves_namespaces ? node_bindings(run, element) : NULL);
    copy->stands_apart = !run->inherits_namespaces;
    for (size_t i = 0; i < copy->content.count && !run->preserves_namespaces; i++)
        if (item_kind(run, copy->content.items[i]) == NODE_ELEMENT)
            copy->content.items[i] = tree_copy_element(run, copy->content.items[i]);
    return item_of_tree(copy);
}

/* The child's own bindings, and then those of the parent that it does not hide. */
static const Binding *inherit(Run *run, const Binding *own, const Binding *outer) {
    if (!own || !outer || own == outer)
        return own ? own : outer;
    run_step(run);
    const Binding *rest = inherit(run, own->next, outer);
    const Binding *same = binding_find(rest, own->prefix);
    return same && text_equal(same->uri, own->uri)
               ? rest
               : binding_add(run->arena, rest, own->prefix, own->uri);
}

Sequence tree_children(Run *run, Tree *tree) {
    if (tree->has_own_children || !tree->content.count)
        return sequence_of_items(&tree->content);
    Item *children = ARENA_ARRAY(run->arena, Item, tree->content.count);
    for (size_t i = 0; i < tree->content.count; i++) {
        Item source = tree->content.items[i];
        const Binding *outer = source.tree && source.tree->stands_apart ? NULL : tree->bindings;
        Tree *child = copy_node(run, source, inherit(run, node_bindings(run, source), outer));
        child->parent = tree;
        child->rank = tree->attributes.count + i;
        child->born = tree->born; /* it lives as long */
        children[i] = item_of_tree(child);
        task_tick(run->task, 8);
    }
    tree->content = (Items){children, tree->content.count, tree->content.count};
    tree->has_own_children = true;
    run_keep(run, tree->born);
    return sequence_of_items(&tree->content);
}
