/* Batches: a term evaluated for many tuples of stored nodes at once.
 *
 * The values of its leaves (see compile/leaves.h) are gathered as codes. Arithmetic and comparisons
 * of numbers then run over whole arrays. Any other term is evaluated in the usual way, but once for
 * each distinct combination of codes, on the first tuple that has it.
 *
 * All of these return false where they cannot be sure, as after any error. The caller then goes
 * tuple by tuple, so a batch never changes an answer or an error's place. */
#pragma once

#include "query/execute/columns.h"
#include "xquery/compile/leaves.h"

/* A variable, and its node in each tuple. They ascend, and may repeat. */
typedef struct {
    const Variable *variable;
    const NodeId *nodes;
} Lane;

typedef struct {
    Run *run;
    size_t count; /* of tuples */
    VECTOR(Lane) lanes;
    VECTOR(const Term *) lets; /* the clauses between them */
    Levels levels;             /* of all those variables */
} Tuples;

/* For a variable that takes each of the items in turn. Returns false unless they are enough stored
 * nodes, in order. */
bool batch_begin(Run *run, const Variable *variable, const Sequence *items, Tuples *batch);

/* Takes the tuples through the `for`, `let` and `where` clauses from `first` up to `end`. */
bool batch_follow_clauses(Tuples *batch, const Term *flwor, size_t first, size_t end);

/* Keeps the tuples for which the term is true. If it returns false, it has dropped none. */
bool batch_filter(Tuples *batch, const Term *condition);

/* Keeps the tuples whose byte is not 0. */
void batch_keep(Tuples *batch, const uint8_t *keeps);

/* Binds the variables to one tuple's values, but only those lets that are among `needed`. */
void batch_bind(const Tuples *batch, size_t tuple, Levels needed);

/* NULL if the variable is none of the batch's. */
const Lane *batch_lane(const Tuples *batch, const Variable *variable);

bool batch_gather(const Tuples *batch, const Leaf *leaf, Gathering how, Gathered *gathered);
