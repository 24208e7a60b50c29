/* What is in scope at a place in the query, while it is being bound. */
#pragma once

#include "xquery/compile/resolve.h"

typedef struct Visible {
    Variable *variable;
    const struct Visible *outer;
} Visible;

/* It is copied on the way into a term, and so goes back to what it was on the way out. */
typedef struct Environment {
    Run *run;
    Routine *routine;
    const Visible *visible; /* innermost first */
    Variable *focus;        /* NULL within a function */
    uint32_t level;         /* of the next variable; parameters all have level 0 */
    const Binding *scope;
    const Binding *declared; /* by the direct constructors around */

    /* Within an inline function. */
    Term *function;
    const struct Environment *enclosing;
} Environment;

static inline NamePlace environment_place(const Environment *environment, size_t at) {
    return (NamePlace){environment->run, environment->scope, at};
}

/* Resolves its name and type, gives it a slot, and brings it into scope. NULL is ignored. */
void environment_declare(Environment *environment, Variable *variable);

/* Makes a variable the focus. */
Variable *environment_new_focus(Environment *environment);

/* Fails with `code` if two of the variables from `innermost` up to `outermost` share a name. */
void environment_check_distinct(Run *run, const Visible *innermost, const Visible *outermost,
                                const char *code);

/* The variable of that name. An inline function captures it if it lies outside. */
Variable *environment_find(const Environment *environment, const QName *name, size_t at);

/* A term that reads the variable. */
Term *environment_read(const Environment *environment, Variable *variable, size_t at);

/* The request's value for an external variable, or NULL. */
const cJSON *environment_given_value(const Run *run, const QName *name);

void environment_add_global(Run *run, Variable *variable);
