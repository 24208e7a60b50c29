/* Binding: gives every name in a program its meaning, and finds the static errors. */
#pragma once

#include "xquery/compile/environment.h"

/* Binds the prolog and the body of the run's program. */
void bind_program(Run *run);

/* Binds an expression of the program, whose focus becomes its one parameter. */
void bind_column(Run *run, Routine *column);

/* For the files of the binder. */
void bind_term(const Environment *environment, Term *term);
void bind_operands(const Environment *environment, Term *term, size_t first);
void bind_flwor(const Environment *environment, Term *flwor);
void bind_call(const Environment *environment, Term *call);
void bind_function_name(const Environment *environment, Term *term);

/* The declared function of that name and arity, or NULL. */
Routine *bind_find_function(Run *run, const QName *name, size_t arity);

/* For a function that does not exist. */
_Noreturn void bind_refuse_function(Run *run, QName wanted, size_t arity);

/* A declared function as an item. */
Item bind_function_item(Run *run, const Routine *routine);
