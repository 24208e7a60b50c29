/* The indexes of one version of a collection. */
#pragma once

#include "index/access_path.h"

/* What is remembered of an index between tunings, and stored with it. */
typedef struct {
    uint64_t wanted_at;   /* when the workload last asked for it, on clock_wall */
    uint64_t image;       /* the serial of its stored image, or 0 */
    uint64_t image_size;  /* 0 if it is stored in pieces */
    uint64_t image_nodes; /* live nodes that the image covers */
    uint64_t image_version;
    uint64_t
        trial_shapes; /* a hash of the shapes that it was built for; 0 once it has been judged */
    uint64_t trial_queries; /* how many queries of those shapes had run by then */
    uint64_t trial_micros;  /* the sum of their median times, without the index */
    uint64_t trial_nodes;   /* the collection's size then */
} IndexRecord;

/* What all versions of an index share. It lives in the index's region. */
typedef struct {
    Text target;
    const char *type;
    _Atomic uint64_t uses;
    _Atomic double worth; /* node visits saved per byte */
    IndexRecord record;   /* for whoever holds the collection's tuning lock */
} IndexName;

typedef struct {
    const AccessPath *path;
    Region *region;
    void *state;
    IndexName *name;
    size_t bytes;
} Index;

/* In the order of access_paths. */
struct IndexSet {
    Index *items;
    size_t count;
};

/* An index with a state of zeros, in a new region that is open and ends with the task. */
Index index_create(Task *task, const AccessPath *path, Text target, Text type);

/* NULL if there is none. */
const Index *index_set_find(const IndexSet *set, const AccessPath *path, Text target,
                            const char *type);

/* The set's version of that very index, or NULL. */
const Index *index_set_same(const IndexSet *set, const Index *index);

/* What counts against the budget. */
size_t index_set_bytes(const IndexSet *set);

/* The index that answers for least, among those of `only` unless that is NULL; NULL if none can
 * for less than `estimate->cost`. */
const Index *index_set_choose(const IndexSet *set, const AccessPath *only, Walk *walk,
                              Question *question, Estimate *estimate);

/* How many nodes in `range` match what follows the pattern's last reference, or a bound on it. */
size_t index_set_cardinality(const IndexSet *set, Walk *walk, const Pattern *pattern,
                             NodeRange range);
