#include "xquery/types/sequence_type.h"

#include "xquery/types/containers.h"
#include "xquery/types/node.h"

static const SequenceType ANYTHING = {.kind = TEST_ITEM, .occurrence = '*'};
static const SequenceType ANY_KEY = {.kind = TEST_ATOMIC, .atomic = XS_ANY_ATOMIC_TYPE};
static const SequenceType POSITION = {.kind = TEST_ATOMIC, .atomic = XS_INTEGER};

static bool is_subtype(Run *run, const SequenceType *narrow, const SequenceType *wide);

static const SequenceType *last_part(const SequenceType *type) {
    return type->parts.count ? type->parts.items[type->parts.count - 1] : &ANYTHING;
}

static bool is_node_subtype(Run *run, const SequenceType *narrow, const SequenceType *wide) {
    return !(narrow->kinds & ~wide->kinds) && type_derives(narrow->atomic, wide->atomic) &&
           (!wide->tests_local ||
            (narrow->tests_local && qname_equal(&narrow->name, &wide->name))) &&
           (!wide->parts.count ||
            (narrow->parts.count && is_subtype(run, last_part(narrow), last_part(wide))));
}

/* For a `wide` function test that has parts. */
static bool is_function_subtype(Run *run, const SequenceType *narrow, const SequenceType *wide) {
    SequenceType result = *last_part(narrow);
    if (narrow->kind == TEST_MAP)
        result.occurrence = !result.occurrence || result.occurrence == '?' ? '?' : '*';
    if (!is_subtype(run, &result, last_part(wide)))
        return false;
    if (narrow->kind != TEST_FUNCTION)
        return wide->parts.count == 2 &&
               is_subtype(run, wide->parts.items[0],
                          narrow->kind == TEST_MAP ? &ANY_KEY : &POSITION);
    for (size_t i = 0; i + 1 < wide->parts.count && narrow->parts.count == wide->parts.count; i++)
        if (!is_subtype(run, wide->parts.items[i], narrow->parts.items[i]))
            return false;
    return narrow->parts.count == wide->parts.count;
}

static bool is_subtype(Run *run, const SequenceType *narrow, const SequenceType *wide) {
    run_step(run);
    narrow = narrow ? narrow : &ANYTHING;
    wide = wide ? wide : &ANYTHING;
    for (size_t count = 0; count <= 2; count++)
        if (type_allows_count(narrow, count) && !type_allows_count(wide, count))
            return false;
    if (narrow->kind == TEST_EMPTY || wide->kind == TEST_ITEM)
        return true;
    if (wide->kind == TEST_FUNCTION && narrow->kind >= TEST_MAP)
        return !wide->parts.count || is_function_subtype(run, narrow, wide);
    if (narrow->kind != wide->kind)
        return false;
    if (wide->kind == TEST_ATOMIC)
        return type_derives(narrow->atomic, wide->atomic);
    if (wide->kind == TEST_NODE)
        return is_node_subtype(run, narrow, wide);
    if (wide->kind == TEST_MAP && wide->parts.count &&
        !is_subtype(run, narrow->parts.count ? narrow->parts.items[0] : &ANY_KEY,
                    wide->parts.items[0]))
        return false;
    return is_subtype(run, last_part(narrow), last_part(wide));
}

/* Whether the document has one element, which passes the test, and no text. */
static bool document_matches(Run *run, const SequenceType *test, Item document) {
    Sequence content = node_content(run, document);
    size_t elements = 0;
    for (size_t i = 0; i < content.count; i++) {
        Item child = sequence_at(&content, i);
        if (item_kind(run, child) < NODE_COMMENT &&
            (elements++ || !type_matches_node(run, test, child)))
            return false;
    }
    return elements == 1;
}

bool type_matches_node(Run *run, const SequenceType *test, Item node) {
    NodeKind kind = item_kind(run, node);
    if (!(test->kinds & KIND_BIT(kind)))
        return false;
    if (test->tests_local || test->tests_uri) {
        QName name = node_qname(run, node);
        if ((test->tests_local && !text_equal(name.local, test->name.local)) ||
            (test->tests_uri && !text_equal(name.uri, test->name.uri)))
            return false;
    }
    if (test->atomic != XS_ANY_TYPE)
        return !(node.tree && node.tree->is_any_type) &&
               type_derives(kind == NODE_ELEMENT ? XS_UNTYPED : XS_UNTYPED_ATOMIC, test->atomic);
    return !test->parts.count || document_matches(run, test->parts.items[0], node);
}

/* Whether a map's or an array's values are of a type, and a map's keys of another. */
static bool contents_match(Run *run, Item item, const SequenceType *key,
                           const SequenceType *value) {
    for (size_t i = 0; item.type == ITEM_ARRAY && i < item.array->count; i++)
        if (!type_matches(run, value, &item.array->members[i]))
            return false;
    const MapEntry *const *entries = item.type == ITEM_MAP ? item_map_entries(run, item.map) : NULL;
    for (size_t i = 0; entries && i < item.map->count; i++)
        if (!type_matches_item(run, key, entries[i]->key) ||
            !type_matches(run, value, &entries[i]->value))
            return false;
    return true;
}

static bool function_matches(Run *run, const SequenceType *type, Item item) {
    if (item_arity(item) + 1 != type->parts.count)
        return false;
    if (item.type != ITEM_FUNCTION)
        return is_subtype(run, type->parts.items[0],
                          item.type == ITEM_MAP ? &ANY_KEY : &POSITION) &&
               (item.type == ITEM_ARRAY || type_allows_count(last_part(type), 0)) &&
               contents_match(run, item, &ANY_KEY, last_part(type));
    const Prototype *signature = &item.closure->signature;
    for (size_t i = 0; i < signature->arity; i++)
        if (!is_subtype(run, type->parts.items[i], signature->parameters[i]))
            return false;
    return is_subtype(run, signature->result, last_part(type));
}

bool type_matches_item(Run *run, const SequenceType *type, Item item) {
    run_step(run);
    switch (type->kind) {
    case TEST_ATOMIC:
        return type->atomic == XS_ANY_ATOMIC_TYPE ? type_is_atomic(item.type)
                                                  : type_derives(item.type, type->atomic);
    case TEST_NODE:
        return item.type == ITEM_NODE && type_matches_node(run, type, item);
    case TEST_MAP:
    case TEST_ARRAY:
        return item.type == (type->kind == TEST_MAP ? ITEM_MAP : ITEM_ARRAY) &&
               (!type->parts.count ||
                contents_match(run, item, type->parts.items[0], last_part(type)));
    case TEST_FUNCTION:
        return type_is_callable(item.type) &&
               (!type->parts.count || function_matches(run, type, item));
    default:
        return type->kind == TEST_ITEM;
    }
}

bool type_matches(Run *run, const SequenceType *type, const Sequence *sequence) {
    if (!type || type->kind == TEST_ITEM)
        return !type || type_allows_count(type, sequence->count);
    if (sequence->form == SEQUENCE_NODES && type->kind == TEST_NODE && type->kinds == ALL_KINDS)
        return type_allows_count(type, sequence->count);
    size_t checked = sequence->form == SEQUENCE_RANGE ? 1 : sequence->count;
    for (size_t i = 0; i < checked; i++)
        if (!type_matches_item(run, type, sequence_at(sequence, i)))
            return false;
    return type_allows_count(type, sequence->count);
}

const char *type_display(Run *run, const SequenceType *type) {
    static const char *const NAMES[] = {"item", "empty-sequence", "",        "node",
                                        "map",  "array",          "function"};
    static const char *const KINDS[] = {"document-node", "element", "attribute",
                                        "text",          "comment", "processing-instruction",
                                        "namespace-node"};
    Buffer out = run_buffer(run);
    if (type->kind == TEST_ATOMIC) {
        buffer_add_string(&out, type_name(type->atomic));
    } else {
        bool is_one_kind = type->kind == TEST_NODE && __builtin_popcount(type->kinds) == 1;
        buffer_format(&out, "%s(",
                      is_one_kind ? KINDS[__builtin_ctz(type->kinds)] : NAMES[type->kind]);
        if (type->tests_local)
            buffer_add(&out, qname_text(run->arena, &type->name));
        size_t listed = type->parts.count - (type->kind == TEST_FUNCTION && type->parts.count);
        for (size_t i = 0; i < listed; i++)
            buffer_format(&out, "%s%s", i ? ", " : "", type_display(run, type->parts.items[i]));
        buffer_add_string(&out, type->kind >= TEST_MAP && !type->parts.count ? "*)" : ")");
        if (listed < type->parts.count)
            buffer_format(&out, " as %s", type_display(run, last_part(type)));
    }
    if (type->occurrence)
        buffer_add_byte(&out, type->occurrence);
    return buffer_string(&out);
}
