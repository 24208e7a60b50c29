/* XPath's functions. A function sees only its arguments: where one depends on the context, the
 * call gets the context node, or its document, as a further argument. */
#pragma once

#include "query/executor.h"

/* What an argument is converted to, as a letter of a function's `parameters`. */
typedef enum {
    PARAMETER_STRING = 's',
    PARAMETER_NUMBER = 'n',
    PARAMETER_BOOLEAN = 'b',
    PARAMETER_NODES = 'N',
    PARAMETER_ANY = '*'
} Parameter;

typedef struct {
    Executor *executor;
    const Value *arguments;
    size_t count;
} Call;

struct Function {
    const char *name;
    ValueType result;
    const char *parameters; /* the last one repeats */
    size_t least;
    size_t most;
    Value (*run)(const Call *call); /* NULL for one that is a kind of expression */
    ExpressionKind kind;
    enum { ADDS_NOTHING, ADDS_NODE_IF_NONE, ADDS_NODE, ADDS_DOCUMENT } adds;
    ValueTestType tests; /* if it is a test of its first argument that has such a type; else 0 */
    bool can_fail;       /* by the value of an argument other than the first, which is a string */
};

/* NULL if there is none. */
const Function *function_named(Text name);
const Function *function_nearest(Text name);

Parameter function_parameter(const Function *function, size_t position);

const Expression *function_call(Arena *arena, const Function *function,
                                const Expressions *arguments);
