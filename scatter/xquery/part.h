/* A part of an XQuery that the shards evaluate, and the means to build terms around it. */
#pragma once

#include "scatter/rows.h"
#include "scatter/xquery/locality.h"
#include "scatter/xquery/wire.h"
#include "xquery/compile/builtin.h"

typedef enum {
    PART_ITEMS,     /* those of a term that is spread or sorted */
    PART_AGGREGATE, /* a partial aggregate of a term that is spread, or else its values */
    PART_GROUPS,    /* for each group, its keys and its partial aggregates */
} PartKind;

/* The equality that joins the arrays of a part to those of an earlier one; see semi_join.h. */
typedef struct {
    bool exists;
    bool is_general;     /* it is `=`, and not `eq` */
    size_t member;       /* of this part's arrays */
    size_t outer;        /* the number of the other part */
    size_t outer_member; /* of its arrays */
} SemiJoin;

typedef struct {
    PartKind kind;
    Term *term;
    Routine *owner; /* whose frame its variables are in */
    Use use;
    size_t most;      /* of its items that can matter; SIZE_MAX for all */
    bool is_distinct; /* repeated values do not matter */
    Terms aggregates; /* the calls, with their arguments as they were */
    SemiJoin join;

    /* The variables that it has from outside, outermost first. A shard evaluates the `let` of those
     * that are local or an alias, and is sent the values of the others, its parameters. */
    Variables outer;
} Part;

typedef VECTOR(Part) Parts;

/* Sets `outer`. Returns false if the term needs a focus from outside. */
bool part_find_outer(const Locality *locality, Part *part);

bool part_is_parameter(const Locality *locality, const Variable *variable);

/* Whether it can be evaluated without any. */
bool part_is_closed(const Locality *locality, const Part *part);

/* If the term keeps a fixed stretch of its first operand, as in `a[3]`, `a[position() <= 10]`,
 * head() and subsequence(), sets `window` and returns true. */
bool part_window_of(const Term *term, Window *window);

/* Whether the term reads a variable, other than a global, with a level from `first` up to `end`. */
bool part_reads_levels(Run *run, const Term *term, uint32_t first, uint32_t end);

/* New terms, as the binder would have left them at the place of `model`. */
Term *part_term(Run *run, TermKind kind, const Term *model, Term *first, Term *second);
Term *part_literal(Run *run, const Term *model, Sequence value);
Term *part_read(Run *run, const Term *model, Variable *variable);
Term *part_call_standard(Run *run, const char *name, Term *argument);

/* A member of the array in a variable, counted from 0. */
Term *part_member(Run *run, const Term *model, Variable *array, size_t offset);

/* As many items as the term gives a number for. */
Term *part_as_many(Run *run, Term *number);

/* A call of the first function of a list, which no query can name. */
Term *part_call_hidden(Run *run, const Builtin *list, const Term *model, Terms arguments);

/* A new variable in the body's frame. */
Variable *part_variable(Run *run, uint32_t level);

/* Counts the uses of each variable anew, for a term that has been changed. */
void part_recount(Run *run, Term *term);
