/* Finds the ways in which a filter can drop items without evaluating its predicates on each.
 *
 * A hint is a condition that the path engine can test, with its indexes, and that every node meets
 * which passes a predicate. `[price > $least]` hints that some `price` is above that number. What
 * a comparison means depends on the type of `$least`, so a hint becomes a value test only when the
 * query runs; see run/hints.h. The predicates are then evaluated on the nodes that are left.
 *
 * A join compares any value of the item with one that varies from outside; see run/join.h.
 *
 * Neither ever raises an error, so either may go ahead of a predicate that guards it. */
#pragma once

#include "xquery/compile/keys.h"
#include "xquery/syntax/program.h"

/* How a predicate reads the nodes at the end of a hint's steps. */
typedef enum {
    READS_ANY,    /* the typed value of any of them, as `=` does */
    READS_ONE,    /* that of the only one, as `eq` and contains() do */
    READS_STRING, /* through string() */
    READS_NUMBER, /* through number(), or a cast to xs:double */
} Reading;

typedef struct Hint Hint;
typedef VECTOR(Hint) Hints;

/* One of `structure`, `other` and `choices` is set. */
struct Hint {
    const Expression *structure;

    Steps steps;
    const Term *other;              /* what their values are tested against */
    const SequenceType *other_type; /* that a parameter converts it to, or NULL */
    const Variable *rooted;         /* `other` needs the root of this focus; may be NULL */
    ValueTestType type;             /* VALUE_EQUALITY stands for any comparison */
    Comparison comparison;
    Reading reading;
    Text language;  /* of VALUE_WORDS */
    bool needs_one; /* it settles its predicate only where the steps reach one node at most */

    /* In place of the steps: what a column must hold for the hint to be of use. */
    Text key;
    KeyType key_type;

    VECTOR(Hints) choices; /* all the hints of one of these hold */

    size_t settles; /* the filter's operand that says no more than the hint does, or 0 */
};

typedef struct {
    const Term *key; /* of the item in `variable`; NULL if there is no join */
    const Variable *variable;
    Comparison comparison; /* with the key on its left */
    bool is_general;
    const Term *other;
    size_t settles;
    MemoPlace table; /* hoist.c sets it if the items and keys outlast `other` */
} Join;

typedef struct Shortcuts {
    Hints hints;
    Join join;
} Shortcuts;

/* Adds those of a predicate on `variable` to a filter. `operand` is the predicate's place in the
 * filter, or 0 if it is advisory. Returns whether there were any. */
bool shortcuts_add(Run *run, Term *filter, const Term *predicate, const Variable *variable,
                   size_t operand);
