/* Items and sequences, the values of XQuery.
 *
 * Both are passed by value and never change. What they point to lies in the query's arena or in the
 * snapshot. */
#pragma once

#include "base/sort.h"
#include "base/text.h"
#include "graph/node_set.h"
#include <sys/param.h>

__extension__ typedef __int128 Wide;

/* Types of one family stand together, so that a test for the family is a test for a range. */
typedef enum {
    ITEM_NODE,
    ITEM_MAP,
    ITEM_ARRAY,
    ITEM_FUNCTION,
    XS_UNTYPED_ATOMIC,
    XS_ANY_URI,
    XS_STRING,
    XS_NORMALIZED_STRING,
    XS_TOKEN,
    XS_LANGUAGE,
    XS_NMTOKEN,
    XS_NAME,
    XS_NCNAME,
    XS_ID,
    XS_IDREF,
    XS_ENTITY,
    XS_DOUBLE,
    XS_FLOAT,
    XS_DECIMAL,
    XS_INTEGER,
    XS_NON_POSITIVE_INTEGER,
    XS_NEGATIVE_INTEGER,
    XS_LONG,
    XS_INT,
    XS_SHORT,
    XS_BYTE,
    XS_NON_NEGATIVE_INTEGER,
    XS_UNSIGNED_LONG,
    XS_UNSIGNED_INT,
    XS_UNSIGNED_SHORT,
    XS_UNSIGNED_BYTE,
    XS_POSITIVE_INTEGER,
    XS_BOOLEAN,
    XS_DURATION,
    XS_YEAR_MONTH_DURATION,
    XS_DAY_TIME_DURATION,
    XS_DATE_TIME,
    XS_DATE_TIME_STAMP,
    XS_DATE,
    XS_TIME,
    XS_G_YEAR_MONTH,
    XS_G_YEAR,
    XS_G_MONTH_DAY,
    XS_G_DAY,
    XS_G_MONTH,
    XS_HEX_BINARY,
    XS_BASE64_BINARY,
    XS_QNAME,
    XS_NOTATION, /* no item has this type or a later one, but a query may name them */
    XS_ANY_ATOMIC_TYPE,
    XS_NUMERIC,
    XS_ERROR,
    XS_NMTOKENS,
    XS_IDREFS,
    XS_ENTITIES,
    XS_UNTYPED,
    XS_ANY_SIMPLE_TYPE,
    XS_ANY_TYPE,
    ITEM_TYPE_COUNT
} ItemType;

/* Until the name is bound, `uri.bytes` is NULL unless the query spelled the namespace out. */
typedef struct {
    Text uri;
    Text prefix;
    Text local;
} QName;

typedef struct Tree Tree;
typedef struct ItemMap ItemMap;
typedef struct ItemArray ItemArray;
typedef struct Closure Closure;
typedef struct DateTime DateTime;
typedef struct Duration Duration;

typedef struct {
    uint8_t type;  /* an ItemType */
    uint8_t scale; /* of a decimal: the digits after its point */
    bool is_wide;  /* an integer or decimal whose digits need more than 64 bits */
    uint8_t length_high;
    union {
        uint32_t length; /* of a text or of binary data: the low 32 bits */
        NodeId id;       /* of a stored node */
    };
    union {
        const char *bytes;
        bool boolean;
        int64_t integer; /* or a decimal's digits */
        const Wide *wide;
        double number; /* also of a float */
        const DateTime *date;
        const Duration *duration;
        const QName *name;
        Tree *tree; /* a constructed node; NULL for a stored one */
        const ItemMap *map;
        const ItemArray *array;
        const Closure *closure;
    };
} Item;

static inline bool type_is_atomic(ItemType type) {
    return type >= XS_UNTYPED_ATOMIC;
}

/* Whether it compares as a string does: a string, a URI or an untyped value. */
static inline bool type_is_text(ItemType type) {
    return type >= XS_UNTYPED_ATOMIC && type <= XS_ENTITY;
}

static inline bool type_is_numeric(ItemType type) {
    return type >= XS_DOUBLE && type <= XS_POSITIVE_INTEGER;
}

static inline bool type_is_floating(ItemType type) {
    return type == XS_DOUBLE || type == XS_FLOAT;
}

static inline bool type_is_integer(ItemType type) {
    return type >= XS_INTEGER && type <= XS_POSITIVE_INTEGER;
}

static inline bool type_is_duration(ItemType type) {
    return type >= XS_DURATION && type <= XS_DAY_TIME_DURATION;
}

static inline bool type_is_date(ItemType type) {
    return type >= XS_DATE_TIME && type <= XS_G_MONTH;
}

static inline bool type_is_binary(ItemType type) {
    return type == XS_HEX_BINARY || type == XS_BASE64_BINARY;
}

static inline bool type_is_callable(ItemType type) {
    return type >= ITEM_MAP && type <= ITEM_FUNCTION;
}

/* Such as "xs:integer" or "map(*)". */
const char *type_name(ItemType type);

/* The schema type with that local name, or ITEM_TYPE_COUNT. */
ItemType type_named(Text local);

/* Whether `type` is `base` or derived from it. */
bool type_derives(ItemType type, ItemType base);

/* The primitive type that it derives from, such as xs:decimal for xs:int. */
ItemType type_primitive(ItemType type);

static inline Item item_of_text(ItemType type, Text text) {
    return (Item){.type = (uint8_t)type,
                  .length_high = (uint8_t)((uint64_t)text.length >> 32),
                  .length = (uint32_t)text.length,
                  .bytes = text.bytes};
}

/* For a type that type_is_text or type_is_binary. */
static inline Text item_text(Item item) {
    return (Text){item.bytes, (size_t)((uint64_t)item.length_high << 32 | item.length)};
}

static inline Item item_of_string(Text text) {
    return item_of_text(XS_STRING, text);
}

static inline Item item_of_boolean(bool value) {
    return (Item){.type = XS_BOOLEAN, .boolean = value};
}

static inline Item item_of_integer(int64_t value) {
    return (Item){.type = XS_INTEGER, .integer = value};
}

static inline Item item_of_double(double value) {
    return (Item){.type = XS_DOUBLE, .number = value};
}

static inline Item item_of_stored(NodeId id) {
    return (Item){.type = ITEM_NODE, .id = id};
}

static inline Item item_of_tree(Tree *tree) {
    return (Item){.type = ITEM_NODE, .tree = tree};
}

static inline Item item_of_name(Arena *arena, QName name) {
    return (Item){.type = XS_QNAME, .name = arena_copy(arena, &name, 1, sizeof name)};
}

static inline bool item_is_stored(Item item) {
    return item.type == ITEM_NODE && !item.tree;
}

static inline bool item_is_nan(Item item) {
    return type_is_floating(item.type) && item.number != item.number;
}

/* Whether the item points to nothing, and so outlives any rewinding of the arena. */
static inline bool item_is_immediate(Item item) {
    return item_is_stored(item) || item.type == XS_BOOLEAN ||
           (type_is_numeric(item.type) && !item.is_wide);
}

static inline bool qname_equal(const QName *a, const QName *b) {
    return text_equal(a->local, b->local) && text_equal(a->uri, b->uri);
}

/* With its prefix, if it has one. */
Text qname_text(Arena *arena, const QName *name);

/* Splits `prefix:local` or `local`, and leaves `uri` alone. False if the text is neither. */
bool qname_split(Text text, QName *name);

/* A namespace prefix in force, in a list whose first entry for a prefix counts. The prefix "" is
 * the default namespace of elements, and the URI "" undeclares a prefix. */
typedef struct Binding {
    Text prefix;
    Text uri;
    const struct Binding *next;
} Binding;

const Binding *binding_add(Arena *arena, const Binding *list, Text prefix, Text uri);

/* NULL if the list lacks the prefix. */
const Binding *binding_find(const Binding *list, Text prefix);

#define XMLNS_NAMESPACE "http://www.w3.org/2000/xmlns/"
#define XS_NAMESPACE "http://www.w3.org/2001/XMLSchema"
#define FN_NAMESPACE "http://www.w3.org/2005/xpath-functions"
#define ERR_NAMESPACE "http://www.w3.org/2005/xqt-errors"
#define OUTPUT_NAMESPACE "http://www.w3.org/2010/xslt-xquery-serialization"
#define TRODDEN_NAMESPACE "urn:trodden:functions"
