/* A snapshot: one version of a collection, with its indexes. It never changes once it is
 * published, and is freed by reference counting.
 *
 * Snapshots share nearly all their memory. Each holds a reference to the next newer one, and
 * owns the blocks that the newer one has replaced. So a block is freed only when every snapshot
 * that can see it is gone. */
#pragma once

#include "engine/rules.h"
#include "index/index_set.h"

/* Documents whose stored blocks are to be deleted. */
typedef struct Discard {
    struct Discard *next;
    DocumentInfo document;
} Discard;

typedef _Atomic(Discard *) Discards;

typedef struct Snapshot {
    atomic_size_t references;
    uint64_t version;
    Region *region; /* of the graph, the rules and the links */
    Graph graph;
    Settings *settings;
    Rules rules;
    PairSet links;      /* source -> target */
    PairSet links_back; /* target -> source */
    IndexSet indexes;

    struct Snapshot *newer;
    Garbage *garbage;
    Discard *replaced;  /* the documents that `newer` has lost */
    Discards *discards; /* the list that `replaced` moves to when this snapshot is freed */
} Snapshot;

/* A snapshot like `model` but with these indexes, in any order. The task holds a reference. */
Snapshot *snapshot_create(Task *task, const Snapshot *model, const Index *indexes, size_t count);

/* For one that is not published yet. */
void snapshot_drop_index(Snapshot *snapshot, size_t position);

Snapshot *snapshot_retain(Snapshot *snapshot);
void snapshot_release(Snapshot *snapshot);

/* Releases it when the task ends, and returns it. */
Snapshot *snapshot_adopt(Task *task, Snapshot *snapshot);

/* Takes over a list. Safe on any thread. */
void discards_add(Discards *discards, Discard *list);
void discards_free(Discard *list);
