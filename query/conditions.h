/* Recognises the predicates that indexes can serve. The executor and the miner both go by this. */
#pragma once

#include "query/expression.h"

/* A predicate that tests the values at the end of a relative path against something that is the
 * same for every context node of a document. */
typedef struct {
    const Expression *path;
    const Expression *other;
    ValueTestType type;
    Comparison comparison; /* with the path on its left */
    bool first_only;       /* only the path's first node counts, as in contains() */
} ValueCondition;

bool condition_on_value(const Expression *predicate, ValueCondition *condition);

/* Whether the expression is a relative path all of whose steps can be joined back. */
bool condition_is_path(const Expression *predicate);

/* The pattern of as many of the steps as have no predicates but structural ones, and how many those
 * are; NULL unless some of them have one. */
const Pattern *condition_twig(Arena *arena, const Pattern *start, const Step *steps, size_t count,
                              size_t *used);
