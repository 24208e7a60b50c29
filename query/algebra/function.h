/* What the compiler knows of a function. The functions themselves are in query/functions/.
 *
 * A function sees only its arguments. One that depends on the context, such as name(), is given
 * the context node or its document as a further argument. */
#pragma once

#include "query/algebra/expression.h"

/* What an argument is converted to, as a letter of a function's `parameters`. */
typedef enum {
    PARAMETER_STRING = 's',
    PARAMETER_NUMBER = 'n',
    PARAMETER_BOOLEAN = 'b',
    PARAMETER_NODES = 'N',
    PARAMETER_ANY = '*'
} Parameter;

typedef struct {
    struct Executor *executor;
    const Value *arguments;
    size_t count;
} Call;

struct Function {
    const char *name;
    ValueType result;
    const char *parameters; /* the last one repeats */
    size_t least;           /* arguments */
    size_t most;
    Value (*run)(const Call *call); /* NULL if a call compiles to an expression of `kind` instead */
    ExpressionKind kind;
    enum { ADDS_NOTHING, ADDS_NODE_IF_NONE, ADDS_NODE, ADDS_DOCUMENT } adds; /* as an argument */
    ValueTestType tests; /* for a test of its first argument that an index can serve; else 0 */
    bool is_jsonpath;
    bool aggregates; /* it reads the values of all the nodes of its argument */
    bool can_fail;   /* a bad second or later argument is an error, as in matches() */
};

/* The functions that queries may call. Each list ends with one that has no name. */
typedef struct {
    const Function *xpath;
    const Function *jsonpath;
    const Function
        *json_comparison; /* compares two JSON values by the Comparison in its third argument */
} FunctionLibrary;

/* NULL if the list has none of that name. */
const Function *function_named(const Function *list, Text name);
/* The one whose name is most like `name`, for a hint. */
const Function *function_nearest(const Function *list, Text name);
Parameter function_parameter(const Function *function, size_t position);
const Expression *function_call(Arena *arena, const Function *function,
                                const Expressions *arguments);
