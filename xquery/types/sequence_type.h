/* Sequence types and node tests, and what matches them. */
#pragma once

#include "xquery/types/run.h"

typedef enum {
    TEST_ITEM,
    TEST_EMPTY,
    TEST_ATOMIC,
    TEST_NODE,
    TEST_MAP,
    TEST_ARRAY,
    TEST_FUNCTION
} TestKind;

typedef struct SequenceType {
    TestKind kind;
    char occurrence; /* ? * + or NUL for exactly one */
    size_t at;       /* in the query */
    ItemType atomic; /* also a node's annotation, which is XS_ANY_TYPE for any */
    QName type_name; /* from which the binder sets `atomic`, unless its local name is empty */

    uint32_t kinds; /* of a node */
    QName name;
    bool tests_uri;
    bool tests_local;
    bool is_name_test; /* it was written as a bare name */

    /* A document's element; a map's key and value; an array's member; a function's parameters and
     * then its result. None stands for any. */
    VECTOR(struct SequenceType *) parts;

    struct SequenceType *alternative; /* the next in `case A | B` or `catch a | b` */
} SequenceType;

/* A NULL type is item()*. */
bool type_matches(Run *run, const SequenceType *type, const Sequence *sequence);
bool type_matches_item(Run *run, const SequenceType *type, Item item);
bool type_matches_node(Run *run, const SequenceType *test, Item node);

static inline bool type_allows_count(const SequenceType *type, size_t count) {
    if (type->kind == TEST_EMPTY)
        return !count;
    return count == 1 || type->occurrence == '*' || type->occurrence == (count ? '+' : '?');
}

/* As it would be written. */
const char *type_display(Run *run, const SequenceType *type);

typedef struct {
    size_t arity;
    const SequenceType **parameters; /* each may be NULL, as may `result` */
    const SequenceType *result;
} Prototype;

/* A function item other than a map or an array. One of `routine`, `builtin` and `target` is set. */
struct Closure {
    QName name; /* its local name is empty if it has none */
    Prototype signature;
    const struct Routine *routine;
    const struct Builtin *builtin;
    const Binding *scope; /* of a built-in function */
    const Slot *captured; /* a routine's outer variables; a built-in function's focus, or NULL */
    const Item *target;   /* that it passes its arguments on to */
    const Sequence *const *fixed; /* the target's arguments, NULL where one is to come; or NULL */
};

/* For a map, an array or a function. */
static inline size_t item_arity(Item function) {
    return function.type == ITEM_FUNCTION ? function.closure->signature.arity : 1;
}
