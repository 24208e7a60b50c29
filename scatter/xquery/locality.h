/* What each term of a bound query has to do with the collection's documents.
 *
 * Take `for $p in //person where $p/age > 30 return $p/name`. `//person` *touches* the collection,
 * and is *spread*: its value is what it gives in each document by itself, one document after
 * another. `$p/age > 30` is *local*: it touches nothing, and sees only the document of its node. A
 * loop over something spread, with nothing but local terms inside, is spread too. */
#pragma once

#include "xquery/phases.h"

typedef enum {
    TRAIT_TOUCHES = 1,
    TRAIT_SPREAD = 2,
    TRAIT_STORED = 4, /* it gives stored nodes and nothing else */

    /* A loop that would be spread, but that ends in an `order by`, or goes on to a `group by`. */
    TRAIT_SORTED = 8,
    TRAIT_GROUPED = 16,

    /* It depends on a variable that has an array in place of each node; see tuples.h. It counts as
     * touching, so that a loop within that loop is not sent to the shards once for each node. */
    TRAIT_SHIPPED = 32,

    TRAITS_OF_NODES = TRAIT_TOUCHES | TRAIT_SPREAD | TRAIT_STORED,
} Trait;

typedef struct {
    Run *run;
    Map traits;         /* of terms and variables, by their addresses */
    Map uses;           /* a `let`'s variable -> its Use, from 1, once uses.h has worked that out */
    bool calls_touch;   /* some function that the query declares does */
    bool leaves_focus;  /* it has collection(), doc() or the like */
    bool has_own_focus; /* it declares the context item */
    TextList documents; /* that it names in doc() */
} Locality;

/* Also nests `let $a := … for $b in $a/b …` so that a loop over something spread comes first in its
 * FLWOR expression. */
Locality locality_of(XQuery *query);

/* Gives a loop's variable TRAIT_SHIPPED, and looks again at the operands of its FLWOR expression
 * from `first` on. */
void locality_note_shipped(Locality *locality, const Variable *variable, const Term *flwor,
                           size_t first);

/* Whether that can be told from its form. */
bool locality_gives_no_nodes(const Term *term);

static inline bool locality_has(const Locality *locality, const void *term_or_variable,
                                unsigned traits) {
    return (map_get(&locality->traits, (uintptr_t)term_or_variable) & traits) == traits;
}

/* A `let` or a global whose value is spread nodes is no more than a name for them. */
static inline bool locality_is_alias(const Locality *locality, const Variable *variable) {
    return locality_has(locality, variable, TRAITS_OF_NODES);
}

/* Whether the term, a step, a path, a filter or `!`, does the same with each item of its first
 * operand, whatever comes before or after that item. */
bool locality_goes_item_by_item(const Locality *locality, const Term *term);

/* Whether the term itself, apart from its operands, may read any document. */
bool locality_reads_any(const Locality *locality, const Term *term);

/* The first clause of a FLWOR expression that is no local `for`, `let` or `where`, after the one
 * that it starts with; or else its result. */
size_t locality_end_of_loop(const Locality *locality, const Term *flwor);

/* Without the brackets around it. */
static inline Term *locality_unwrap(Term *term) {
    while (term->kind == TERM_SEQUENCE && term->operands.count == 1)
        term = term_operand(term, 0);
    return term;
}
