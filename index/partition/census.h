/* A census: the vertices of some documents by their label path.
 *
 * They are counted before they are dealt out, so that no extent has to grow meanwhile. */
#pragma once

#include "index/partition/partition.h"

typedef struct {
    uint32_t path;
    uint32_t count;
    NodeId *next; /* where census_deal puts its next node; the caller sets it */
} Tally;

/* Start from one that has only `places`. */
typedef struct {
    Map places; /* path -> its tally's position plus one */
    VECTOR(Tally) tallies;
    PairList vertices; /* node -> its tally's position */
} Census;

/* `range` has whole documents. With an edit, the paths that are new are added to the index. */
void census_add(Census *census, PartitionIndex *index, const IndexEdit *edit, const Graph *graph,
                NodeRange range);

/* Likewise, of the live documents in `rest`. */
Census census_of_live(PartitionIndex *index, const IndexEdit *edit, Arena *arena,
                      const Graph *graph, NodeRange rest);

/* The position of the path's tally, which is added if there is none. */
uint32_t census_place(Census *census, uint32_t path);

void census_deal(const Census *census);
