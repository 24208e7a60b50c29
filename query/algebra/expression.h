/* The algebra that all three languages compile into.
 *
 * An expression is built for one version of a graph: names are labels and variables are literals
 * already. It lives in its query's arena and does not change once built. */
#pragma once

#include "index/paths/automaton.h"
#include "index/value/value_test.h"
#include "query/syntax/jsonpath.h"

/* TYPE_NULL is JSON's null, which only JSONPath's filters have. */
typedef enum { TYPE_NODES, TYPE_NUMBER, TYPE_STRING, TYPE_BOOLEAN, TYPE_NULL } ValueType;

typedef struct {
    ValueType type;
    union {
        NodeSet nodes;
        struct {
            double number;
            int32_t excess; /* in JSONPath, which compares 64 bits exactly; see number_excess */
        };
        Text text;
        bool boolean;
    };
} Value;

#define NODES_VALUE(set) ((Value){.type = TYPE_NODES, .nodes = (set)})
#define NUMBER_VALUE(value) ((Value){.type = TYPE_NUMBER, .number = (value)})
#define STRING_VALUE(value) ((Value){.type = TYPE_STRING, .text = (value)})
#define BOOLEAN_VALUE(value) ((Value){.type = TYPE_BOOLEAN, .boolean = (value)})

typedef struct Expression Expression;
typedef struct Function Function;
typedef VECTOR(const Expression *) Expressions;

typedef struct {
    Axis axis;
    LabelTest test;
    const Text *prefix; /* the name test on the namespace axis, or NULL for any */
    Expressions predicates;
    bool positional; /* some predicate depends on a node's position */
    bool per_parent; /* it is `//name`: it descends, but counts positions among siblings */
} Step;

typedef VECTOR(Step) Steps;

/* A segment of JSONPath: child steps whose results follow one another. */
typedef struct {
    Steps selectors;
    bool descends;
} Segment;

typedef enum {
    EXPRESSION_LITERAL,
    EXPRESSION_OR,
    EXPRESSION_AND,
    EXPRESSION_NOT,
    EXPRESSION_COMPARE,
    EXPRESSION_ARITHMETIC,
    EXPRESSION_CALL,
    EXPRESSION_COUNT,
    EXPRESSION_POSITION,
    EXPRESSION_LAST,
    EXPRESSION_UNION,
    EXPRESSION_FILTER,    /* the first operand's nodes that pass the others */
    EXPRESSION_PATH,      /* from its operand if it has one, else from the root or the context */
    EXPRESSION_REGULAR,   /* a regular path; only ever the whole query */
    EXPRESSION_SEGMENTS,  /* from its operand; its nodes are a list with an order and repeats */
    EXPRESSION_SLICE,     /* whether the position is in a slice */
    EXPRESSION_JSON_TYPE, /* whether the node, or its parent, has one of some JSON types */
    EXPRESSION_FAILURE, /* a variable without a value, which is an error only once it is reached */
} ExpressionKind;

/* What an expression's value depends on. `/a` needs only the document, and `../a` needs the node
 * but not the node itself: it is the same for all siblings. */
typedef enum {
    NEEDS_NODE = 1,
    NEEDS_SELF = 2, /* with NEEDS_NODE: it needs more than the node's parent */
    NEEDS_DOCUMENT = 4,
    NEEDS_POSITION = 8
} Need;

struct Expression {
    ExpressionKind kind;
    ValueType type;
    unsigned needs; /* of its context */
    uint32_t height;
    Expressions operands;
    union {
        Value literal;
        Comparison comparison;
        char sign; /* + - * / % */
        struct {
            const Function *function;
            const Expression
                *required; /* of matches(): a text that every match contains, or NULL */
        };
        const Error *error;
        const Automaton *automaton;
        VECTOR(Segment) segments;
        Slice slice;
        struct {
            Steps steps;
            bool absolute;
        };
        struct {
            unsigned json_types; /* a bit for each JsonType */
            bool of_parent;
        };
    };
};

/* Evaluation recurses on an expression, so its height is bounded. */
enum { EXPRESSION_MOST_HEIGHT = 400 };

Expression *expression_new(Arena *arena, ExpressionKind kind, ValueType type);
const Expression *expression_literal(Arena *arena, Value value);
void expression_add(Arena *arena, Expression *expression, const Expression *operand);

/* An expression with one or two operands; `right` may be NULL. */
Expression *expression_of(Arena *arena, ExpressionKind kind, ValueType type, const Expression *left,
                          const Expression *right);

/* A path without steps: the context node, or its document node. */
Expression *expression_path(Arena *arena, bool absolute);

/* Makes `parent` higher than `child`. Fails the task past EXPRESSION_MOST_HEIGHT. */
void expression_raise_height(Arena *arena, Expression *parent, const Expression *child);

static inline bool expression_is_positional(const Expression *predicate) {
    return predicate->type == TYPE_NUMBER || predicate->needs & NEEDS_POSITION;
}

static inline bool expression_is_relative_path(const Expression *expression) {
    return expression->kind == EXPRESSION_PATH && !expression->absolute &&
           !expression->operands.count;
}

void step_add_predicate(Arena *arena, Step *step, const Expression *predicate);

/* How many of its predicates come before the first that is positional. */
size_t step_first_positional(const Step *step);

/* Whether the step keeps or drops a node regardless of the context node that reached it. Such a
 * step can be taken from a whole set at once. `a[1]` is one, and `following::a[1]` is not. */
bool step_is_joinable(const Step *step);

/* Whether it is `text()` without predicates. */
static inline bool step_is_plain_text(const Step *step) {
    return step->axis == AXIS_CHILD && step->test.kinds == KIND_BIT(NODE_TEXT) &&
           !step->predicates.count;
}

/* Whether it is a slice with a negative step. */
bool step_runs_backwards(const Step *selector);

/* The step that selects the same nodes as one of the segment's selectors. */
Step segment_step(const Segment *segment, size_t selector);
