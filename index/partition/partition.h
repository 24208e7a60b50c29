/* The partition index: the tree's rooted label paths with their extents, grouped by last label.
 *
 * A query looks only at the partitions of the labels that it can end in, skips those whose
 * signature or anchors rule it out, and reads the paths of the rest against its automaton.
 *
 * It stays small on any data. Past a limit of partitions, labels share merged ones. Past a limit of
 * paths or of depth, nodes go to an overflow extent of their label, or of several labels, and are
 * validated. References are not its business. */
#pragma once

#include "base/versioned/table.h"
#include "index/match.h"

extern const AccessPath partition_path;

enum { PARTITION_MOST_ANCHORS = 3 };

/* The `parent` of the document nodes' path, and of the two kinds of overflow. */
#define PATH_ROOT NO_ENTRY
#define PATH_OVERFLOW (NO_ENTRY - 1)
#define PATH_MERGED_OVERFLOW (NO_ENTRY - 2)

typedef struct {
    Extent extent;
    uint32_t parent;
    Label label;
    uint32_t depth;
    Signature labels; /* on the path */
} LabelPath;

typedef struct {
    Signature labels; /* on any of its paths */
    uint32_t anchors; /* a bit for each of its label's anchors that its paths have */
    uint32_t size;
} Partition;

/* Pairs of a label and an anchor: a label by whose presence its paths are split. */
typedef PairList PartitionPlan;

typedef struct {
    NodeId covered;
    Table paths;
    Dictionary keys;  /* parent and label -> path */
    PairSet children; /* path -> path */
    COLUMN(uint32_t) overflows;
    Table partitions;
    PairSet labelled; /* label, or merged label -> partition */
    PairSet members;  /* partition -> path */
    PairSet anchors;
} PartitionIndex;

static inline const LabelPath *partition_label_path(const PartitionIndex *index, uint32_t path) {
    return table_get(&index->paths, path, sizeof(LabelPath));
}

static inline const Partition *partition_get(const PartitionIndex *index, uint32_t partition) {
    return table_get(&index->partitions, partition, sizeof(Partition));
}

static inline bool partition_is_overflow(const LabelPath *path) {
    return path->parent == PATH_OVERFLOW || path->parent == PATH_MERGED_OVERFLOW;
}

/* NO_ENTRY if there is none. For a merged overflow, `label` is any of its labels. */
uint32_t partition_find_path(const PartitionIndex *index, uint32_t parent, Label label);

/* The path of a node with that label whose parent has the path `parent`. If it is new, it is added
 * with an edit, and NO_ENTRY without. */
uint32_t partition_path_below(PartitionIndex *index, const IndexEdit *edit, uint32_t parent,
                              Label label);

/* The key under which `labelled` has the label's partitions. */
uint32_t partition_key_of(const PartitionIndex *index, Label label);

bool partition_path_has(const PartitionIndex *index, uint32_t path, Label label);
