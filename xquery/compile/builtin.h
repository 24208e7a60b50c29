/* What the compiler knows of the built-in functions. They themselves are in xquery/functions/. */
#pragma once

#include "xquery/syntax/program.h"

typedef struct Builtin Builtin;

/* A call, whose arguments have been converted to the types of the signature. */
typedef struct {
    Run *run;
    const Builtin *builtin;
    const Sequence *arguments;
    size_t count;
    const Term *source;   /* with BUILTIN_STREAMS, the first argument, which is not evaluated */
    const Binding *scope; /* the namespaces in force at the call */
    const Slot *focus;    /* with BUILTIN_SEES_FOCUS; NULL if there is none */
    size_t wanted;        /* no more of the result's items than this will be looked at */
} BuiltinCall;

typedef Sequence BuiltinBody(const BuiltinCall *call);

typedef enum {
    BUILTIN_TAKES_FOCUS = 1,  /* as its last argument, if that is left out */
    BUILTIN_TAKES_STRING = 2, /* the same, but the focus's string value */
    BUILTIN_SEES_FOCUS = 4,
    BUILTIN_STREAMS = 8,
    BUILTIN_CONSTRUCTS = 16, /* it makes nodes, or calls functions that might */
    BUILTIN_REPEATS = 32,    /* its last parameter, any number of times */
} BuiltinTrait;

struct Builtin {
    const char *name; /* NULL ends a list */

    /* Such as "string?, double; double -> string", in XQuery's types without their `xs:`. The
     * arguments may end at each semicolon. */
    const char *signature;
    BuiltinBody *body;
    unsigned traits;
    int detail; /* for a body that several functions share */
};

typedef struct BuiltinFamily {
    const char *uri; /* NULL ends a list */
    const Builtin *functions;
} BuiltinFamily;

/* The function as an item, or NULL if there is none of that name and arity. If the focus stands in
 * for the last argument, the signature lists that parameter too, beyond its arity. */
Closure *builtin_find(Run *run, QName name, size_t arity);

/* The same for one of the standard's that is known to exist. */
const Closure *builtin_standard(Run *run, const char *name, size_t arity);

/* Whether the focus stands in for its last argument. */
bool builtin_lacks_argument(const Closure *function);

/* The function in that namespace whose name is most like the given one, or NULL. */
const Builtin *builtin_nearest(const Program *program, QName name);

/* Whether the term calls the standard's function of that name. */
bool builtin_is_called(const Term *term, const char *name);

/* The same for one of trodden's own. */
bool builtin_is_our(const Term *term, const char *name);
