/* Runs a query on a collection's current snapshot, writes its answer and logs it. */
#pragma once

#include "engine/collection.h"
#include "query/query.h"

typedef struct Asking {
    const QueryRequest *request;
    Text as_json;    /* for the log */
    Micros patience; /* if not 0, it fails with ERROR_TIMEOUT after so long, or sooner if it would
                        have to wait */

    bool (*admits)(
        const struct Asking *asking); /* may be NULL; if it says no to `shape`, the same */
    void (*announces)(const struct Asking *asking,
                      const QueryResult *result); /* before bare items; may be NULL */
    void *context;

    Micros took;
    uint32_t used; /* a bit for each of access_paths that served */
    Text shape;
} Asking;

/* Sets the task's limits. The time that a buffer's sink takes is the sink's to add to its deadline.
 */
void answer_query(Collection *collection, Task *task, Asking *asking, Buffer *out);

/* The link between the nodes that two XPaths select. */
Link answer_link(Collection *collection, Task *task, const char *from, const char *to);
