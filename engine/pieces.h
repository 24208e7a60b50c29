/* Stores and reads the indexes that come in pieces (see index/piece.h).
 *
 * Each piece is one key under its index's serial. A piece says which version it describes, so the
 * pieces of an index need not be of one age, and a tuning writes only those that it changes. In
 * memory, several pieces travel as a bundle: each one's id, and then its bytes as a text. */
#pragma once

#include "engine/snapshot.h"

/* All the index's pieces. */
Text pieces_bundle(Arena *arena, const Snapshot *snapshot, const Index *index);
/* Loads each piece into the index, whose region is open. Returns the ids of those that were left
 * out because their labels are gone. */
PairList pieces_load(const Index *index, IndexEdit *edit, Text bundle);

/* Writes them as by store_write, over any with the same ids. */
void pieces_store(Store *store, Task *task, Key index_key, Text bundle);
Text pieces_fetch(Store *store, Arena *arena, Key index_key);

/* The ids of the index's pieces, ascending. */
PairList pieces_ids(Arena *arena, const Graph *graph, const Index *index);
/* Deletes those of `ids` that `kept` lacks, which is sorted. */
void pieces_delete(Batch *batch, Key index_key, const PairList *ids, const PairList *kept);
