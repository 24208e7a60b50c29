#include "graph/label.h"

#include <assert.h>

#include "base/sort.h"

void labels_init(Region *region, Labels *labels) {
    *labels = (Labels){0};
    labels_intern(region, labels, NODE_DOCUMENT, TEXT(""), TEXT(""));
    labels_intern(region, labels, NODE_TEXT, TEXT(""), TEXT(""));
    labels_intern(region, labels, NODE_COMMENT, TEXT(""), TEXT(""));
    labels_intern(region, labels, NODE_NAMESPACE, TEXT(XML_NAMESPACE), TEXT("xml"));
}

Label labels_intern(Region *region, Labels *labels, NodeKind kind, Text uri, Text local) {
    LabelName name = {.kind = kind, .uri = dictionary_intern(region, &labels->atoms, uri)};
    name.local = dictionary_intern(region, &labels->atoms, local);
    uint32_t known = labels_count(labels);
    Label label = dictionary_intern(region, &labels->names, KEY_OF(name));
    if (label < known)
        return label;
    if (label >> LABEL_BITS)
        task_fail(region_task(region), ERROR_TOO_LARGE,
                  "a collection holds at most %d distinct names; use a second collection",
                  1 << LABEL_BITS);
    table_append(region, &labels->uses, sizeof(uint32_t));
    if (kind == NODE_NAMESPACE && local.length)
        pair_set_add(region, &labels->prefixes, pair_of(name.uri, label));
    if (kind == NODE_NAMESPACE)
        COLUMN_PUSH(region, &labels->declarations, label);
    else if (name.uri != EMPTY_ATOM)
        pair_set_add(region, &labels->namespaced, pair_of(name.local, label));
    return label;
}

void labels_set_documents(Region *region, Labels *labels, Label label, uint32_t documents) {
    *(uint32_t *)table_edit(region, &labels->uses, label, sizeof documents) = documents;
}

void labels_count_document(Region *region, Labels *labels, Label *used, size_t count, bool added) {
    count = sort_unique_32(&region_task(region)->arena, used, count);
    for (size_t i = 0; i < count; i++) {
        if (used[i] <= LABEL_XML_PREFIX)
            continue;
        uint32_t *uses = table_edit(region, &labels->uses, used[i], sizeof *uses);
        assert(added || *uses > 0);
        *uses = added ? *uses + 1 : *uses - 1;
    }
}

static Text qualify(Arena *arena, const Labels *labels, bool attribute, Atom uri, Text local) {
    const char *mark = attribute ? "@" : "";
    if (uri == EMPTY_ATOM || uri == ANY_ATOM)
        return text_format(arena, "%s%.*s", mark, TEXT_ARGUMENTS(local));
    PAIR_SET_EACH_OF (declaration, &labels->prefixes, uri) {
        if (!label_is_live(labels, pair_value(*declaration.at)))
            continue;
        Text prefix = label_local(labels, pair_value(*declaration.at));
        return text_format(arena, "%s%.*s:%.*s", mark, TEXT_ARGUMENTS(prefix),
                           TEXT_ARGUMENTS(local));
    }
    Text spelled = dictionary_text(&labels->atoms, uri);
    return text_format(arena, "%s{%.*s}%.*s", mark, TEXT_ARGUMENTS(spelled), TEXT_ARGUMENTS(local));
}

Text label_display(Arena *arena, const Labels *labels, Label label) {
    const LabelName *name = label_name(labels, label);
    switch (name->kind) {
    case NODE_DOCUMENT:
        return TEXT("/");
    case NODE_TEXT:
        return TEXT("text()");
    case NODE_COMMENT:
        return TEXT("comment()");
    case NODE_INSTRUCTION:
        return text_format(arena, "processing-instruction('%.*s')",
                           TEXT_ARGUMENTS(label_local(labels, label)));
    default:
        return qualify(arena, labels, name->kind == NODE_ATTRIBUTE, name->uri,
                       label_local(labels, label));
    }
}

LabelTest label_test_of(const Labels *labels, Label label) {
    const LabelName *name = label_name(labels, label);
    return (LabelTest){KIND_BIT(name->kind), name->uri, name->local, label};
}

static LabelTest in_any_namespace(const Labels *labels, NodeKind kind, Atom local) {
    LabelName plain = {kind, EMPTY_ATOM, local};
    Label only = dictionary_find(&labels->names, KEY_OF(plain));
    PAIR_SET_EACH_OF (other, &labels->namespaced, local) {
        if (label_name(labels, pair_value(*other.at))->kind != kind)
            continue;
        if (only != NO_LABEL)
            return (LabelTest){KIND_BIT(kind), ANY_ATOM, local, NO_LABEL};
        only = pair_value(*other.at);
    }
    return only == NO_LABEL ? label_test_kinds(0) : label_test_of(labels, only);
}

LabelTest label_test_named(const Labels *labels, NodeKind kind, const Text *uri,
                           const Text *local) {
    LabelName name = {kind, uri ? dictionary_find(&labels->atoms, *uri) : ANY_ATOM,
                      local ? dictionary_find(&labels->atoms, *local) : ANY_ATOM};
    if (name.uri == NO_ATOM || name.local == NO_ATOM)
        return label_test_kinds(0);
    if (!uri && local)
        return in_any_namespace(labels, kind, name.local);
    if (!local)
        return (LabelTest){KIND_BIT(kind), name.uri, name.local, NO_LABEL};
    Label label = dictionary_find(&labels->names, KEY_OF(name));
    return label == NO_LABEL ? label_test_kinds(0) : label_test_of(labels, label);
}

bool label_test_is_live(const Labels *labels, const LabelTest *test) {
    if (!test->kinds)
        return false;
    LabelName plain = {(uint32_t)__builtin_ctz(test->kinds), EMPTY_ATOM, test->local};
    Label label = dictionary_find(&labels->names, KEY_OF(plain));
    bool live = label != NO_LABEL && label_test_matches(test, labels, label) &&
                label_is_live(labels, label);
    PAIR_SET_EACH_OF (other, &labels->namespaced, test->local)
        live |= label_test_matches(test, labels, pair_value(*other.at)) &&
                label_is_live(labels, pair_value(*other.at));
    return live;
}

Text label_test_display(Arena *arena, const Labels *labels, const LabelTest *test) {
    if (!test->kinds)
        return TEXT("(no such name)");
    if (test->label != NO_LABEL)
        return label_display(arena, labels, test->label);
    bool attribute = test->kinds == KIND_BIT(NODE_ATTRIBUTE);
    if (test->kinds == KIND_BIT(NODE_INSTRUCTION))
        return TEXT("processing-instruction()");
    if (!attribute && test->kinds != KIND_BIT(NODE_ELEMENT))
        return TEXT("node()");
    if (test->local == ANY_ATOM)
        return qualify(arena, labels, attribute, test->uri, TEXT("*"));
    return text_format(arena, "%s*:%.*s", attribute ? "@" : "",
                       TEXT_ARGUMENTS(dictionary_text(&labels->atoms, test->local)));
}
