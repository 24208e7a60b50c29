/* Calls of functions, and function items. */
#pragma once

#include "xquery/run/evaluate.h"

/* These two may give a selection. A built-in function may leave out the items after `wanted`. */
Sequence calls_builtin(Run *run, const Term *term, size_t wanted);
Sequence calls_routine(Run *run, const Term *term);

Sequence calls_dynamic(Run *run, const Term *term);

/* An inline function, or a built-in one that depends on the focus. */
Sequence calls_make_function(Run *run, const Term *term);

/* Calls a function, a map or an array. */
Sequence calls_apply(Run *run, Item function, const Sequence *arguments, size_t count);

/* What a value is converted for, to say so in an error. */
typedef struct {
    const QName *function;
    size_t argument; /* from 1; 0 for the result */
} Role;

/* The standard's function conversion. A NULL type is item()*. A selection may stay one. */
Sequence calls_convert(Run *run, Sequence value, const SequenceType *type, Role role);
