/* A value index: the nodes at the end of a short label path, by keys made of their string values.
 *
 * Its type says what the keys are (see keys.h). A key may stand for several values; what it cannot
 * tell is validated against the text. Dead nodes are masked until the index is next read from its
 * image, so a deletion costs nothing. */
#pragma once

#include "base/versioned/table.h"
#include "index/access_path.h"

extern const AccessPath value_path;

enum { VALUE_LONGEST_PATH = 4 };

typedef struct {
    Label labels[VALUE_LONGEST_PATH]; /* last first, each the parent of the one before */
    uint32_t length;
    bool on_text;
    ValueTestType type;
} ValuePlan;

typedef struct {
    ValuePlan plan;

    Dictionary strings; /* equality: the short values; substring: the trigrams; order: splitters */
    PairSet postings;   /* key -> node, but for substrings */
    Table extents;      /* substring: of each trigram */
} ValueIndex;

static inline const Extent *value_extent(const ValueIndex *index, uint32_t trigram) {
    return table_get(&index->extents, trigram, sizeof(Extent));
}
