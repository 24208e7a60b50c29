/* APEX: a summary shaped by the workload's frequent label paths, with a hash tree to find them.
 *
 * The hash tree is keyed by a required path in reverse: its first level by the last label, each
 * further level by the label before and the kind of the edge from it. Every entry is an index node.
 * A data node is in the extents of the longest required paths that lead to it, so the extent of an
 * entry that has entries below it is their remainder, and all the nodes of a path are the extents
 * at and below its entry. With single labels alone this is APEX⁰. */
#pragma once

#include "index/summary/summary.h"

/* Longer than paths that people write. It also ends a path that goes round a cycle. */
enum { APEX_LONGEST_PATH = 16 };

extern const AccessPath apex_path;

typedef struct {
    uint32_t shorter; /* the entry of the path without its first label, or NO_ENTRY */
    uint32_t arc;     /* that label, and the kind of the edge from it */
} ApexKey;

/* The required paths, closed under subpaths. Each key refers to earlier ones by position. */
typedef VECTOR(ApexKey) ApexPlan;

typedef struct {
    Summary summary;
    Dictionary keys;
    PairSet longer; /* an arc of an entry and an EdgeKind -> the entries below it by such an edge */
} Apex;

static inline ApexKey apex_label_key(Label label) {
    return (ApexKey){NO_ENTRY, arc_of(label, EDGE_TREE)};
}

static inline uint32_t apex_find(const Apex *apex, ApexKey key) {
    return dictionary_find(&apex->keys, KEY_OF(key));
}

static inline const ApexKey *apex_keys(const Apex *apex) {
    return (const ApexKey *)(const void *)apex->keys.bytes.items;
}

uint32_t apex_intern(Apex *apex, const IndexEdit *edit, ApexKey key);

/* The path as in a regular path expression. */
Text apex_display(Arena *arena, const Labels *labels, const ApexKey *keys, uint32_t entry);
