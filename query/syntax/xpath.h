/* The parser of XPath 1.0, with `=>` and `*:name`. It knows no data and no functions: it makes a
 * syntax tree, which algebra/bind_xpath.h turns into an expression. */
#pragma once

#include "graph/axis.h"
#include "query/syntax/scanner.h"

typedef struct XPath XPath;
typedef VECTOR(const XPath *) XPathList;

typedef struct {
    Axis axis;
    size_t at;      /* where its node test starts in the text */
    uint32_t kinds; /* of a type test such as text(); 0 for a name test */
    Text prefix;    /* of a name test: empty for none, and "*" for any */
    /* A name test's local name, or the target in processing-instruction('x'). NULL for any. */
    const Text *local;
    XPathList predicates;
} XPathStep;

typedef enum {
    OPERATOR_OR,
    OPERATOR_AND,
    OPERATOR_COMPARE,
    OPERATOR_ARITHMETIC,
    OPERATOR_UNION
} XPathOperator;

/* An operator and its right operand. */
typedef struct {
    XPathOperator kind;
    int detail; /* the Comparison, or one of + - * / % */
    size_t at;
    const XPath *right;
} XPathOperation;

typedef enum {
    XPATH_STRING,     /* `text` */
    XPATH_NUMBER,     /* `number`, spelled as `text` */
    XPATH_VARIABLE,   /* `text` is its name */
    XPATH_CALL,       /* `text` is the function's name, and `list` has the arguments */
    XPATH_SIGNS,      /* minus signs before `first`, which multiply it by `number` */
    XPATH_OPERATIONS, /* `first`, then `operations` from left to right, as in a - b + c */
    XPATH_FILTER,     /* `first`, and the predicates in `list` */
    XPATH_PATH,       /* `steps` from `first` or, if that is NULL, from the root or the context */
} XPathKind;

struct XPath {
    XPathKind kind;
    bool absolute; /* a path from the root */
    size_t at;     /* where it starts in the text */
    const XPath *first;
    Text text;
    union {
        double number;
        XPathList list;
        VECTOR(XPathOperation) operations;
        VECTOR(XPathStep) steps;
    };
};

/* Parses all of the scanner's text. The tree lives in the scanner's arena. */
const XPath *xpath_parse(Scanner *scanner);
