/* Labels: each distinct kind, namespace and local name of a node, as a number. */
#pragma once

#include "base/versioned/dictionary.h"
#include "base/versioned/pair_set.h"
#include "base/versioned/table.h"

typedef enum {
    NODE_DOCUMENT,
    NODE_ELEMENT,
    NODE_ATTRIBUTE,
    NODE_TEXT,
    NODE_COMMENT,
    NODE_INSTRUCTION, /* its target is the local name */
    NODE_NAMESPACE,   /* a declaration, which no axis shows; its prefix is the local name */
    NODE_KINDS,
} NodeKind;

typedef uint32_t Label;

/* A namespace URI or a local name, as a number. */
typedef uint32_t Atom;

/* Every collection has these labels and this atom. */
enum { LABEL_DOCUMENT, LABEL_TEXT, LABEL_COMMENT, LABEL_XML_PREFIX };
enum { EMPTY_ATOM };

enum { LABEL_BITS = 24 };

#define NO_LABEL NO_ENTRY
#define NO_ATOM NO_ENTRY
#define ANY_ATOM (NO_ENTRY - 1)
#define XML_NAMESPACE "http://www.w3.org/XML/1998/namespace"

typedef struct {
    uint32_t kind; /* a NodeKind */
    Atom uri;
    Atom local;
} LabelName;

typedef struct {
    Dictionary atoms;
    Dictionary names;
    PairSet namespaced; /* a local name -> its element and attribute labels in a namespace */
    COLUMN(Label) declarations; /* the labels of kind NODE_NAMESPACE */
    PairSet prefixes;           /* a namespace -> those of its declarations that have a prefix */
    Table uses; /* for each label, a uint32_t that is above 0 while a live document has the label */
    PairSet json_types; /* a label -> each JsonType that an element with it has ever had */
} Labels;

void labels_init(Region *region, Labels *labels);
Label labels_intern(Region *region, Labels *labels, NodeKind kind, Text uri, Text local);

/* Counts one more, or one fewer, live document as having each of the labels. Sorts `used`. */
void labels_count_document(Region *region, Labels *labels, Label *used, size_t count, bool added);

void labels_set_documents(Region *region, Labels *labels, Label label, uint32_t documents);

/* How many live documents have the label, which is not one that every collection has. */
static inline uint32_t label_documents(const Labels *labels, Label label) {
    return *(const uint32_t *)table_get(&labels->uses, label, sizeof(uint32_t));
}

/* Whether a live document has the label. Labels stay after their last document until a compaction
 * or a restart, so whatever users can see must go by this. */
static inline bool label_is_live(const Labels *labels, Label label) {
    return label <= LABEL_XML_PREFIX || label_documents(labels, label) > 0;
}

static inline uint32_t labels_count(const Labels *labels) {
    return dictionary_count(&labels->names);
}

static inline const LabelName *label_name(const Labels *labels, Label label) {
    return (const LabelName *)(const void *)labels->names.bytes.items + label;
}

static inline Text label_local(const Labels *labels, Label label) {
    return dictionary_text(&labels->atoms, label_name(labels, label)->local);
}

static inline Text label_uri(const Labels *labels, Label label) {
    return dictionary_text(&labels->atoms, label_name(labels, label)->uri);
}

/* For people: `name`, `@name`, `prefix:name` or, without a known prefix, `{uri}name`. */
Text label_display(Arena *arena, const Labels *labels, Label label);

#define KIND_BIT(kind) (1U << (kind))

/* The kinds that are vertices of the graph that indexes summarise and regular paths walk. */
#define VERTEX_KINDS (KIND_BIT(NODE_DOCUMENT) | KIND_BIT(NODE_ELEMENT) | KIND_BIT(NODE_ATTRIBUTE))
#define CHILD_KINDS                                                                                \
    (KIND_BIT(NODE_ELEMENT) | KIND_BIT(NODE_TEXT) | KIND_BIT(NODE_COMMENT) |                       \
     KIND_BIT(NODE_INSTRUCTION))
#define ALL_KINDS (KIND_BIT(NODE_KINDS) - 1)

/* A set of labels. With no kinds it is empty. */
typedef struct {
    uint32_t kinds;
    Atom uri;    /* or ANY_ATOM */
    Atom local;  /* or ANY_ATOM */
    Label label; /* the one label in the set, or NO_LABEL for a wildcard */
} LabelTest;

static inline LabelTest label_test_kinds(uint32_t kinds) {
    return (LabelTest){kinds, ANY_ATOM, ANY_ATOM, NO_LABEL};
}

LabelTest label_test_of(const Labels *labels, Label label);

/* A NULL `uri` or `local` stands for any. A local name that has only one label is no wildcard. */
LabelTest label_test_named(const Labels *labels, NodeKind kind, const Text *uri, const Text *local);

static inline bool label_test_matches(const LabelTest *test, const Labels *labels, Label label) {
    if (test->label != NO_LABEL)
        return label == test->label && test->kinds;
    const LabelName *name = label_name(labels, label);
    return test->kinds & KIND_BIT(name->kind) &&
           (test->uri == ANY_ATOM || test->uri == name->uri) &&
           (test->local == ANY_ATOM || test->local == name->local);
}

/* Whether a test of one local name passes a label that a live document has. */
bool label_test_is_live(const Labels *labels, const LabelTest *test);

/* As an XPath node test, with `@` for attributes. */
Text label_test_display(Arena *arena, const Labels *labels, const LabelTest *test);
