/* Resolves the names in a query: prefixes, types and node tests. */
#pragma once

#include "query/syntax/scanner.h"
#include "xquery/syntax/program.h"

/* The place in the query where a name stands. */
typedef struct {
    Run *run;
    const Binding *scope;
    size_t at;
} NamePlace;

/* Gives the name its namespace, which is `otherwise` if it has no prefix. */
void resolve_name(NamePlace place, QName *name, Text otherwise);

/* The namespace of an element's or a type's name that has no prefix. */
Text resolve_default_namespace(const Binding *scope);

/* `type` may be NULL. */
void resolve_type(Run *run, const Binding *scope, SequenceType *type);

/* The target of a cast. */
void resolve_cast_type(Run *run, const Binding *scope, SequenceType *type);

/* The step for the path engine, as a path from the context; NULL if it lacks such a node test. */
Expression *resolve_step(Run *run, Axis axis, const SequenceType *test);
