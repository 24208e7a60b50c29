#include "xquery/run/construct.h"

#include "base/simd.h"
#include "base/xml_characters.h"
#include "xquery/compile/resolve.h"
#include "xquery/types/atomize.h"
#include "xquery/types/containers.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"

Text construct_text(Run *run, const Term *term, size_t first) {
    if (term->operands.count == first + 1 && term_is_literal(term_last(term), XS_STRING))
        return item_text(term_last(term)->literal.one);
    Buffer out = run_buffer(run);
    for (size_t i = first; i < term->operands.count; i++) {
        Sequence value = evaluate_term(run, term_operand(term, i));
        run->at = term_operand(term, i)->at;
        sequence_write_joined(run, value, TEXT(" "), &out);
    }
    return buffer_text(&out);
}

/* An element or a document that is being built. */
typedef struct {
    Run *run;
    Tree *tree;
    Buffer text;          /* since the last child */
    Items attributes;     /* they are added last, when all prefixes are known */
    const Binding *fixed; /* the prefixes that a namespace node must agree with */
    bool after_atomic;
    bool copies; /* the nodes at hand come from an enclosed expression */
} Builder;

static void end_text(Builder *builder) {
    if (builder->text.length)
        tree_add_text(builder->run, builder->tree, buffer_text(&builder->text));
    builder->text = run_buffer(builder->run);
}

static void add_namespace(Builder *builder, Text prefix, Text uri) {
    Run *run = builder->run;
    const Binding *other = binding_find(builder->fixed, prefix);
    if (other && !text_equal(other->uri, uri))
        run_fail(run, "XQDY0102", "the element binds the prefix \"%.*s\" to two namespaces",
                 TEXT_BRIEF(prefix));
    if (other || text_is(prefix, "xml"))
        return;
    task_tick(run->task, 64);
    builder->fixed = binding_add(run->arena, builder->fixed, prefix, uri);
    other = binding_find(builder->tree->bindings, prefix);
    if (!text_equal(other ? other->uri : TEXT(""), uri))
        builder->tree->bindings = binding_add(run->arena, builder->tree->bindings, prefix, uri);
}

static void add_property(Builder *builder, Item node) {
    Run *run = builder->run;
    QName name = node_qname(run, node);
    if (builder->tree->kind == NODE_DOCUMENT)
        run_fail(run, "XPTY0004", "a document cannot have the attribute or namespace %.*s",
                 TEXT_BRIEF(name.local));
    if (builder->text.length || builder->tree->content.count)
        run_fail(run, "XQTY0024",
                 "the attribute or namespace %.*s comes after content; put it first, or use data() "
                 "for its value",
                 TEXT_BRIEF(name.local));
    if (item_kind(run, node) == NODE_NAMESPACE) {
        add_namespace(builder, name.local, node_string(run, node));
        return;
    }
    task_tick(run->task, 4 * builder->attributes.count);
    for (size_t i = 0; i < builder->attributes.count; i++) {
        QName other = node_qname(run, builder->attributes.items[i]);
        if (qname_equal(&name, &other))
            run_fail(run, "XQDY0025",
                     "the element gets the attribute %.*s twice; use data() for its value",
                     TEXT_BRIEF(name.local));
    }
    VECTOR_PUSH(run->arena, &builder->attributes, node);
}

static void add_items(Builder *builder, Sequence items);

static void add_node(Builder *builder, Item node) {
    Run *run = builder->run;
    NodeKind kind = item_kind(run, node);
    builder->after_atomic = false;
    if (kind == NODE_ATTRIBUTE || kind == NODE_NAMESPACE) {
        add_property(builder, node);
    } else if (kind == NODE_DOCUMENT) {
        add_items(builder, node_content(run, node));
    } else if (kind == NODE_TEXT) {
        buffer_add(&builder->text,
                   node.tree ? node.tree->value : text_reader_value(run->executor->text, node.id));
    } else {
        bool changes = builder->copies && kind == NODE_ELEMENT &&
                       !(run->preserves_namespaces && run->inherits_namespaces);
        end_text(builder);
        tree_add_node(run, builder->tree, changes ? tree_copy_element(run, node) : node);
    }
}

static void add_items(Builder *builder, Sequence items) {
    Run *run = builder->run;
    for (size_t i = 0; i < items.count; i++) {
        Item item = sequence_at(&items, i);
        run_step(run);
        if (item.type == ITEM_NODE) {
            add_node(builder, item);
        } else if (item.type == ITEM_ARRAY) {
            for (size_t j = 0; j < item.array->count; j++)
                add_items(builder, item.array->members[j]);
        } else if (type_is_atomic(item.type)) {
            if (builder->after_atomic)
                buffer_add_byte(&builder->text, ' ');
            atomic_write(item, &builder->text);
            builder->after_atomic = true;
        } else {
            run_fail(run, "XQTY0105",
                     "a %s cannot be a node's content; use serialize() for its text",
                     type_name(item.type));
        }
    }
}

static Tree *build_parent(Run *run, const Term *term, QName name) {
    Tree *tree = tree_new(run, (NodeKind)term->detail, name, TEXT(""));
    Builder builder = {run, tree, run_buffer(run), .fixed = NULL};
    if (tree->kind == NODE_ELEMENT) {
        tree->bindings = term->declared;
        tree->is_any_type = run->preserves_types;
        add_namespace(&builder, name.prefix, name.uri);
    }
    for (size_t i = term->is_computed; i < term->operands.count; i++) {
        const Term *operand = term_operand(term, i);
        Sequence items = evaluate_term(run, operand);
        run->at = operand->at;
        builder.after_atomic = false;
        builder.copies = !operand->is_direct;
        add_items(&builder, items);
    }
    end_text(&builder);
    for (size_t i = 0; i < builder.attributes.count; i++) {
        Item attribute = builder.attributes.items[i];
        tree_add_attribute(run, tree, node_qname(run, attribute), node_string(run, attribute));
    }
    return tree;
}

static QName parse_name(Run *run, const Term *term, Text spelled) {
    QName name = {TEXT(""), TEXT(""), spelled};
    const char *brace =
        text_starts_with(spelled, TEXT("Q{")) ? memchr(spelled.bytes, '}', spelled.length) : NULL;
    if (brace) {
        size_t end = (size_t)(brace - spelled.bytes);
        name.uri = text_collapse(run->arena, text_slice(spelled, 2, end));
        name.local = text_from(spelled, end + 1);
    }
    if (brace ? !xml_is_name(name.local) || memchr(name.uri.bytes, '{', name.uri.length)
              : !qname_split(spelled, &name))
        run_fail(run, "XQDY0074", "\"%.*s\" is no XML name; replace its odd characters",
                 TEXT_BRIEF(spelled));
    const Binding *binding = binding_find(term->scope, name.prefix);
    if (name.prefix.length && (!binding || !binding->uri.length))
        run_fail(run, "XQDY0074", "the prefix %.*s is not declared", TEXT_BRIEF(name.prefix));
    if (!brace && binding && (name.prefix.length || term->detail == NODE_ELEMENT))
        name.uri = binding->uri;
    return name;
}

static QName computed_name(Run *run, const Term *term) {
    Item value = item_of_string(TEXT(""));
    bool is_given = evaluate_atomic(run, term_operand(term, 0), "a node's name", &value);
    bool is_qualified = term->detail <= NODE_ATTRIBUTE;
    run->at = term->at;
    if (is_qualified && value.type == XS_QNAME)
        return *value.name;
    if ((!is_given && term->detail != NODE_NAMESPACE) || !type_is_text(value.type) ||
        value.type == XS_ANY_URI)
        run_fail(run, "XPTY0004", "a node's name must be one string or xs:QName, not %s",
                 is_given ? item_describe(run, value) : "nothing");
    Text spelled = text_trim(item_text(value));
    if (is_qualified)
        return parse_name(run, term, spelled);
    if (!xml_is_name(spelled) && (spelled.length || term->detail == NODE_INSTRUCTION))
        run_fail(run, term->detail == NODE_INSTRUCTION ? "XQDY0041" : "XQDY0074",
                 "\"%.*s\" is no XML name without a prefix", TEXT_BRIEF(spelled));
    return tree_plain_name(spelled);
}

static bool misuses_reserved(Text prefix, Text uri) {
    return text_is(prefix, "xmlns") || text_is(uri, XMLNS_NAMESPACE) ||
           text_is(prefix, "xml") != text_is(uri, XML_NAMESPACE);
}

static QName name_of(Run *run, const Term *term) {
    QName name = term->is_computed ? computed_name(run, term) : term->name;
    run->at = term->at;
    bool is_attribute = term->detail == NODE_ATTRIBUTE;
    if (is_attribute && name.uri.length && !name.prefix.length)
        name.prefix = text_is(name.uri, XML_NAMESPACE) ? TEXT("xml") : TEXT("ns0");
    if (term->detail <= NODE_ATTRIBUTE &&
        (misuses_reserved(name.prefix, name.uri) ||
         (is_attribute && !name.uri.length && text_is(name.local, "xmlns"))))
        run_fail(run, is_attribute ? "XQDY0044" : "XQDY0096",
                 "the name %.*s misuses xml or xmlns; declare a namespace with namespace p {uri}",
                 TEXT_BRIEF(qname_text(run->arena, &name)));
    return name;
}

static Text checked_value(Run *run, NodeKind kind, QName name, Text value) {
    if (kind == NODE_ATTRIBUTE && text_is(name.local, "id") && text_is(name.uri, XML_NAMESPACE))
        return text_collapse(run->arena, value);
    if (kind == NODE_COMMENT &&
        (simd()->find(value, TEXT("--")) || text_ends_with(value, TEXT("-"))))
        run_fail(run, "XQDY0072", "a comment cannot have -- within it, or - at its end");
    if (kind == NODE_NAMESPACE && (!value.length || misuses_reserved(name.local, value)))
        run_fail(run, "XQDY0101", "the prefix \"%.*s\" cannot be bound to \"%.*s\"",
                 TEXT_BRIEF(name.local), TEXT_BRIEF(value));
    if (kind != NODE_INSTRUCTION)
        return value;
    if (text_is_any_case(name.local, "xml"))
        run_fail(run, "XQDY0064", "an instruction cannot be named xml");
    if (simd()->find(value, TEXT("?>")))
        run_fail(run, "XQDY0026", "an instruction cannot have ?> within it");
    while (value.length && text_is_space(value.bytes[0]))
        value = text_from(value, 1);
    return value;
}

static Sequence construct_text_node(Run *run, const Term *term) {
    Sequence values = atomize(run, evaluate_term(run, term_last(term)));
    Buffer out = run_buffer(run);
    sequence_write_joined(run, values, TEXT(" "), &out);
    return values.count
               ? sequence_of(item_of_tree(tree_new(run, NODE_TEXT, NO_NAME, buffer_text(&out))))
               : values;
}

Sequence construct_node(Run *run, const Term *term) {
    NodeKind kind = (NodeKind)term->detail;
    if (kind == NODE_TEXT)
        return construct_text_node(run, term);
    QName name = kind == NODE_DOCUMENT || kind == NODE_COMMENT ? NO_NAME : name_of(run, term);
    if (kind <= NODE_ELEMENT)
        return sequence_of(item_of_tree(build_parent(run, term, name)));
    Text value = construct_text(run, term, term->is_computed);
    run->at = term->at;
    return sequence_of(
        item_of_tree(tree_new(run, kind, name, checked_value(run, kind, name, value))));
}
