/* What can be told of a term without running it. */
#pragma once

#include "xquery/syntax/program.h"

enum { DEEPEST_LEVEL = 63, NO_LEVEL = -1 };

static inline Levels level_bit(uint32_t level) {
    return (Levels)1 << MIN(level, (uint32_t)DEEPEST_LEVEL);
}

/* Those of the levels that are below `level`, and the bit for all that are too deep to tell. */
static inline Levels levels_below(Levels levels, uint32_t level) {
    return levels & ((level_bit(level) - 1) | level_bit(DEEPEST_LEVEL));
}

/* The highest of them, or NO_LEVEL. */
static inline int levels_top(Levels levels) {
    return levels ? DEEPEST_LEVEL - __builtin_clzll(levels) : NO_LEVEL;
}

/* Whether the term's value may depend on the variable, or on its root. */
static inline bool term_depends_on(const Term *term, const Variable *variable) {
    return (term->uses | term->roots) & level_bit(variable->level);
}

/* Works out the term's `uses`, `roots` and traits from those of its operands. */
void analyse(Term *term);

/* Whether its value is never a number, so that as a predicate it is no position. */
bool term_is_never_numeric(const Term *term);

/* Whether its value is only ever numbers. */
bool term_is_numeric(const Term *term);

/* Whether it is a path over stored nodes, or may well hold one's nodes. */
bool term_is_stored(const Term *term);
