/* APEX: a hash tree of the workload's frequent label paths, called required paths.
 *
 * The tree is keyed by a path in reverse: its first level by the last label, and each further level
 * by the label before and the kind of the edge from it. An entry stands for all the nodes that its
 * path leads to. It holds them only if the path crosses a reference. Those of a single label or of
 * a path in the tree are borrowed from the partition index, so APEX⁰ takes no memory.
 *
 * Entries do not depend on each other. A tuning builds, stores or frees only those that change. */
#pragma once

#include "index/apex/label_chain.h"

extern const AccessPath apex_path;

typedef struct {
    uint32_t shorter; /* the entry of the path without its first label, or NO_ENTRY */
    uint32_t arc;     /* that label, and the kind of the edge from it */
} ApexKey;

typedef struct {
    Extent extent; /* empty unless it is required and crosses */
    bool required; /* if not, it is only on the way to longer ones */
    bool crosses;
} ApexEntry;

typedef struct {
    Dictionary keys; /* of ApexKey */
    Table entries;
} Apex;

/* The paths to require, each of two labels or more. */
typedef VECTOR(LabelChain) ApexPlan;

static inline ApexKey apex_label_key(Label label) {
    return (ApexKey){NO_ENTRY, arc_of(label, EDGE_TREE)};
}

static inline const ApexKey *apex_keys(const Apex *apex) {
    return (const ApexKey *)(const void *)apex->keys.bytes.items;
}

static inline const ApexEntry *apex_entry(const Apex *apex, uint32_t entry) {
    return table_get(&apex->entries, entry, sizeof(ApexEntry));
}

static inline ApexEntry *apex_edit(Apex *apex, const IndexEdit *edit, uint32_t entry) {
    return table_edit(edit->region, &apex->entries, entry, sizeof(ApexEntry));
}
