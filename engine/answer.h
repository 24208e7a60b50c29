/* Runs a query on a collection's current snapshot, writes its answer and logs it. */
#pragma once

#include "engine/collection.h"
#include "query/execute/run.h"

typedef struct QueryCall {
    const QueryRequest *request;
    Text as_json; /* for the log */
    /* May be NULL. Asked only if the task has a time slice, once `shape` is known: whether such a
     * query is likely to fit in it. If not, the query fails with ERROR_NEEDS_WORKER at once. */
    bool (*admits)(const struct QueryCall *call);

    /* May be NULL. Called before the items of a format other than JSON, unless they are streamed
     * before their count is known. */
    void (*announces)(void *context, size_t count);
    /* May be NULL. For such a format too: takes each warning, which may be after some items. */
    void (*warns)(void *context, Text warning);
    void *context;

    Micros took;
    uint32_t used; /* a bit for each of access_paths that served */
    Text shape;
    const char **media_type; /* may be NULL; is set for the format `serialized`, before any item */
} QueryCall;

/* Sets the task's limits of time and memory. If `out` has a sink that waits for the client, the
 * sink must move the task's deadline by that wait. */
void answer_query(Collection *collection, Task *task, QueryCall *call, Buffer *out);

/* The link between the nodes that two XPaths select. */
Link answer_link(Collection *collection, Task *task, const char *from, const char *to);
