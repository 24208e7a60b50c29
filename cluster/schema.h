/* The cluster's tables, in the schema `trodden`. docs/storage.md describes them. */
#pragma once

#include "cluster/postgres.h"

/* The channel on which a commit names its collection, and an empty payload tells of the members. */
#define SCHEMA_CHANNEL "trodden"

/* The first key of every advisory lock of ours: "trod" in ASCII. */
#define SCHEMA_LOCKS "1953656676"

/* Returns the cluster's id. If the database has no tables yet, they are made with `may_create`, and
 * otherwise it returns 0. Fails if they are of a later release. */
uint64_t schema_open(Session *session, bool may_create);
