/* The D(k) index: each label has the local similarity k that the workload needs.
 *
 * An index node with local similarity k promises that all nodes of its extent have the same
 * incoming label paths, up to k edges. A match that short needs no validation.
 *
 * A class is named by the class that it refines and by the classes of its members' parents and
 * referrers, one level lower. Those names are the edges of the index graph, and they make
 * k(parent) >= k(child) - 1 hold by construction. Only a label at which the workload ends a path
 * across references is split, and has extents. The classes of its parents exist as names alone.
 * For paths in the tree, the extents are borrowed from the partition index. */
#pragma once

#include "index/index_set.h"
#include "index/refinement.h"

/* Longer than paths that people write. Each level costs a round of refinement. */
enum { DK_MOST_SIMILARITY = 16 };

extern const AccessPath dk_path;

/* Both lists have pairs of a label and a k above 0, sorted. */
typedef struct {
    PairList required; /* by any path of the workload */
    PairList split;    /* by those that cross references */
} DkPlan;

typedef struct {
    Label label;
    uint32_t level; /* 0 for the class of all nodes with the label */
    uint32_t node;  /* its index node, or NO_ENTRY */
} DkClass;

/* An index node: a class at its label's level in `split`, with its members. */
typedef struct {
    Extent extent;
    uint32_t name; /* of its class */
    /* The class's level, or less if writes have worn it. Its members are then known to be only in
     * the coarser class of this level. */
    uint32_t similarity;
} DkNode;

typedef struct {
    PairSet required; /* these two as in the plan */
    PairSet split;

    Dictionary names; /* of the classes; see refinement.h */
    Table classes;
    PairSet broadcast;     /* label -> the highest level of its classes, if that is above 0 */
    uint32_t kept_classes; /* how many there were when unused ones were last dropped */

    Table nodes;
    PairSet labelled;     /* label -> its index nodes */
    PairSet worn_targets; /* its keys: data nodes whose references changed since the last tuning */
} Dk;

/* A label's k in `required`, `split` or `broadcast`. */
static inline uint32_t dk_level_in(const PairSet *levels, Label label) {
    uint32_t level = 0;
    return pair_set_find(levels, label, &level) ? level : 0;
}

/* The same in a list of a plan. */
static inline uint32_t dk_level_in_plan(const PairList *levels, Label label) {
    size_t at = pair_list_seek(levels, pair_of(label, 0));
    return at < levels->count && pair_key(levels->items[at]) == label
               ? pair_value(levels->items[at])
               : 0;
}

static inline const DkClass *dk_class(const Dk *dk, uint32_t name) {
    return table_get(&dk->classes, name, sizeof(DkClass));
}

static inline const DkNode *dk_node(const Dk *dk, uint32_t node) {
    return table_get(&dk->nodes, node, sizeof(DkNode));
}

static inline DkNode *dk_edit_node(Dk *dk, const IndexEdit *edit, uint32_t node) {
    return table_edit(edit->region, &dk->nodes, node, sizeof(DkNode));
}

static inline bool dk_is_worn(const Dk *dk, const DkNode *node) {
    return node->similarity < dk_class(dk, node->name)->level;
}
