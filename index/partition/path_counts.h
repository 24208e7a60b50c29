/* Groups the vertices of some documents by their label path.
 *
 * There are two passes. The first counts the vertices of each path, so that its extent can be
 * given its final size. The second, path_counts_distribute, writes them there. */
#pragma once

#include "index/partition/partition.h"

typedef struct {
    uint32_t path;
    uint32_t count;
    NodeId *next; /* where path_counts_distribute puts its next node; the caller sets it */
} PathCount;

/* Start from one that has only `places`. */
typedef struct {
    Map places; /* path -> its count's position plus one */
    VECTOR(PathCount) paths;
    size_t vertices;
    VECTOR(struct PathRun) runs; /* which path each of them has */
} PathCounts;

/* `range` has whole documents. With an edit, the paths that are new are added to the index. */
void path_counts_add(PathCounts *counts, PartitionIndex *index, const IndexEdit *edit,
                     const Graph *graph, NodeRange range);

/* Likewise, of the live documents in `rest`. */
PathCounts path_counts_of_live(PartitionIndex *index, const IndexEdit *edit, Arena *arena,
                               const Graph *graph, NodeRange rest);

/* The position of the path's count, which is added if there is none. */
uint32_t path_counts_place(PathCounts *counts, uint32_t path);

void path_counts_distribute(const PathCounts *counts);
