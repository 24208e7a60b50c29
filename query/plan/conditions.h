/* Recognises the predicates that indexes can serve. The executor and the miner both go by this. */
#pragma once

#include "query/algebra/expression.h"

/* A predicate such as `a/@b = 5` or `contains(a, 'x')`. It tests the values at the end of a
 * relative path against `other`, which is the same for every context node of a document. */
typedef struct {
    const Expression *path;
    const Expression *other;
    ValueTestType type;
    Comparison comparison; /* with the path on its left */
    bool first_only;       /* only the path's first node counts, as in contains() */
    bool is_loose; /* a node that passes the test may still fail the predicate, as in matches() */
    const Expression *language; /* of has-words(); may be NULL */
} ValueCondition;

bool condition_on_value(const Expression *predicate, ValueCondition *condition);

/* The same for a predicate that tests any string or number, such as `lower-case(a) = 'x'`. That
 * expression takes the place of `path`. The other side is the same for all nodes. */
bool condition_on_key(const Expression *predicate, ValueCondition *condition);

/* Whether the step is `text()` with a first predicate that tests the text against a constant. If
 * so, `parents` gets the pattern of the elements that such texts lie in, when it is taken from
 * `from`. */
bool condition_on_texts(Arena *arena, const Pattern *from, const Step *step,
                        ValueCondition *condition, const Pattern **parents);

/* Whether the expression is a relative path all of whose steps can be joined back. */
bool condition_is_path(const Expression *predicate);

/* Makes a branching pattern, such as `a[b and not(c)]/d`, of the leading steps whose predicates ask
 * only about structure. `used` gets how many steps that is. Returns NULL if none has a predicate.
 */
const Pattern *condition_twig(Arena *arena, const Pattern *start, const Step *steps, size_t count,
                              size_t *used);
