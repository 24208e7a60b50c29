/* A value index: some nodes (see target.h), by keys made of their string values.
 *
 * Its type says what the keys are (see keys.h and substrings.h). A key may stand for several
 * values; what it cannot tell is validated against the text. Dead nodes are masked until the index
 * is next read from its image, so a deletion costs nothing. */
#pragma once

#include "index/lexicon.h"
#include "index/value/target.h"

extern const AccessPath value_path;

typedef struct {
    Target target;
    ValueTestType type;
} ValuePlan;

typedef struct {
    ValuePlan plan;
    Dictionary strings; /* equality: the short values; order: the splitters */
    PairSet postings;   /* key -> node, but for substrings */
    Lexicon tokens;     /* substrings */
    bool has_siblings;  /* range and order: two of its nodes may have one parent */
} ValueIndex;

/* The long values of all elements would be the whole text many times over, so they are left out. */
static inline bool value_lacks_long_values(const ValuePlan *plan) {
    return plan->target.kind == TARGET_ELEMENTS && !plan->target.on_text;
}
