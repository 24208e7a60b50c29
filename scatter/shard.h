/* A shard's side of a query. */
#pragma once

#include "engine/collection.h"

/* Adds the reply to a request (see messages.h) to `out`, which does not drain. What goes wrong with
 * the query is a reply too. `snapshot` is the shard as of the version that is being read. Returns
 * whether a further page may be asked for. */
bool shard_answer(Collection *shard, const Snapshot *snapshot, Text request, Buffer *out);
