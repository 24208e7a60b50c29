/* A commit: one transaction that changes one collection.
 *
 * It locks the collection's name, reads the head, lets a function decide and write the change, and
 * stores the new head. So versions have no gaps, and their order is the order of commits.
 *
 * If the connection breaks during COMMIT, the change may or may not have happened. Each commit
 * leaves a row under a random id, which tells: the next try takes the same lock, and looks for it.
 */
#pragma once

#include "cluster/heads.h"

typedef struct {
    Task *task;
    Session *session;
    Text name;
    Head before;
    Head head; /* for the change to update; its id is 0 to drop the collection */
    Text settings;
} Commit;

/* May be called again after a try that has come to nothing. If it fails the task, or leaves the
 * head as it was, nothing is written. */
typedef void Decision(Commit *commit, void *context);

/* Gives a collection that does not exist an id. */
void commit_create(Commit *commit);

/* Fails unless the collection exists. */
void commit_require_collection(const Commit *commit);

/* Returns the head after the change. */
Head commit_run(Postgres *postgres, Task *task, Text name, Decision *change, void *context);

/* How long a commit that is in doubt is looked for. Its row is kept far longer. */
#define COMMIT_DOUBT (5 * SECOND)
