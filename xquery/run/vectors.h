/* The value of a term for each tuple of a batch. See batch.h for when these return false or NULL.
 */
#pragma once

#include "xquery/run/batch.h"
#include "xquery/run/evaluate.h"
#include "xquery/types/key_set.h"

/* One atomic value or none for each tuple. */
typedef struct {
    const uint32_t *codes;
    const Item *items; /* by code; only those that some tuple has are set */
    uint32_t distinct; /* a bound on the codes */
    bool are_apart;    /* by code points, values with different codes are surely not the same */
} Values;

bool vectors_values(const Tuples *batch, const Term *term, Values *values);

/* The effective boolean value of each. */
const uint8_t *vectors_truths(const Tuples *batch, const Term *term);

typedef enum { NUMBER_NONE, NUMBER_INTEGER, NUMBER_DOUBLE, NUMBER_UNTYPED } NumberType;

/* An integer is one that a double holds exactly. An untyped value has been cast to a double. */
typedef struct {
    double *values;
    uint8_t *types;
    unsigned seen; /* a bit for each NumberType that may be among them */
} Numbers;

bool vectors_numbers(const Tuples *batch, const Term *term, Numbers *numbers);

/* One for each of the gathered values, of which a row may have several. */
bool vectors_numbers_of(Run *run, const Gathered *gathered, Numbers *numbers);

/* One for each item. False unless all are integers that a double holds, doubles, or untyped values
 * that can be cast to doubles. */
bool vectors_numbers_of_items(Run *run, const Item *items, size_t count, Numbers *numbers);

/* Whether the typed values of different cells are never the same. They have one code each. */
bool vectors_cells_are_apart(const Gathered *gathered);

/* The typed value of a cell; NO_VALUE for `null`. */
Item vectors_item_of(const Cells *cells, uint32_t code);

/* Gives each distinct pair of codes a code of its own, in place of the first. */
void vectors_combine(Run *run, size_t count, Values *first, const Values *second);
