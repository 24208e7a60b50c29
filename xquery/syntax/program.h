/* A whole query: its prolog, its functions and its body. */
#pragma once

#include "query/algebra/names.h"
#include "xquery/syntax/term.h"

#define MATH_NAMESPACE FN_NAMESPACE "/math"
#define MAP_NAMESPACE FN_NAMESPACE "/map"
#define ARRAY_NAMESPACE FN_NAMESPACE "/array"
#define XSI_NAMESPACE "http://www.w3.org/2001/XMLSchema-instance"
#define XQUERY_NAMESPACE "http://www.w3.org/2012/xquery"

/* Code with a frame of its own: a function, a global variable's value, a column or the body. */
struct Routine {
    QName name; /* its local name is empty unless it is a declared function */
    size_t at;
    Variables parameters; /* they have the first slots */
    SequenceType *result; /* may be NULL */
    Term *body;
    Text source; /* of a column, whose terms have their places in its own text */

    Prototype signature;
    Variables captured; /* an inline function's own copies of the variables around it */
    uint32_t frame_size;
    bool constructs; /* it may make new nodes, itself or through what it calls */
    VECTOR(Routine *) callers;
};

typedef VECTOR(Routine *) Routines;

/* `declare option`. */
typedef struct {
    QName name;
    Text value;
    size_t at;
} Option;

/* The properties of a decimal format. All but the last two are one character. */
typedef enum {
    DECIMAL_POINT,
    DECIMAL_GROUPING,
    DECIMAL_EXPONENT,
    DECIMAL_PERCENT,
    DECIMAL_PER_MILLE,
    DECIMAL_ZERO,
    DECIMAL_DIGIT,
    DECIMAL_SEPARATOR,
    DECIMAL_MINUS,
    DECIMAL_INFINITY,
    DECIMAL_NAN,
    DECIMAL_PROPERTIES
} DecimalProperty;

typedef struct {
    QName name; /* its local name is empty for the default format */
    size_t at;
    Text properties[DECIMAL_PROPERTIES];
} DecimalFormat;

extern const DecimalFormat standard_decimal_format;

typedef struct Program {
    const Binding *scope;    /* the namespaces in force after the prolog */
    Text function_namespace; /* of a function's name without a prefix */
    Variable *focus;         /* at the top; the first of `globals` */
    Variables globals;       /* the binder and the rewrites add to those that were declared */
    Routines functions;
    VECTOR(Option) options;
    VECTOR(DecimalFormat) decimal_formats;
    Routine *body;

    const struct BuiltinFamily *library;
    Names *names;
} Program;

/* Whether the namespace is the standard's own, in which a query may declare nothing. */
bool program_reserves_namespace(Text uri);

/* The prefixes that every query has, in front of `others`. */
const Binding *program_predeclared(Arena *arena, const Binding *others);
