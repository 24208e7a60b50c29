/* Reads what has changed in a collection since the version of some copies of it.
 *
 * The database keeps no log of commands to replay. Each document and link has the version at which
 * it was born and the one at which it died, so the difference between any two versions is a query.
 * A new copy is the difference from version 0. */
#pragma once

#include "cluster/heads.h"
#include "engine/writer.h"

/* Where a copy stands in the history of a collection. */
typedef struct {
    uint64_t id; /* 0 for a copy that has nothing yet */
    uint64_t version;
    uint64_t chain;
    uint32_t shards;
} Position;

/* In place of a shard's number. */
enum { ALL_DOCUMENTS = -1, NO_DOCUMENTS = -2 };

typedef struct {
    Delta delta;
    uint64_t chain;
    bool is_one_commit; /* so the copy's state before it holds for every version up to it */
} CatchUpStep;

typedef struct {
    Collection *collection;
    int shard;
    VECTOR(CatchUpStep) steps; /* the result, in the task's arena */
} CatchUp;

/* The session is in a transaction that sees `head` throughout. The copies are all at `from`, and
 * the blocks of their new documents go to their store. Queries on a sharded collection pin a
 * version, so its copies get a step for each recent commit; others get one for all. Fails with
 * ERROR_DAMAGED if the database does not have the history that the copies have seen. */
void changes_read(Session *session, const Head *head, Text settings, Position from, CatchUp *copies,
                  size_t count);

bool changes_are_none(const Delta *delta);
