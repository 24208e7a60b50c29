/* Runs a query on a collection's current snapshot, writes its answer and logs it. */
#pragma once

#include "engine/collection.h"
#include "query/algebra/query.h"
#include "query/execute/executor.h"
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

/* The node at one end of a link, which an XPath selects. `end` is "from" or "to". */
NodeAddress answer_link_end(Shared *shared, const Snapshot *snapshot, Task *task, const char *end,
                            const char *path);

/* The query's shape, without running it. */
Text answer_shape(Collection *collection, Task *task, const QueryRequest *request);

/* The steps of answer_query, for a collection whose documents lie elsewhere. */

/* The current snapshot, with the index that the request insists on. */
const Snapshot *answer_snapshot(Collection *collection, Task *task, const QueryRequest *request);

void answer_set_limits(Shared *shared, Task *task, const QueryRequest *request, Micros started);

QueryScope answer_scope(const Snapshot *snapshot, NodeRange range);

Executor *answer_executor(Shared *shared, const Snapshot *snapshot, Task *task,
                          const QueryCall *call);

/* Writes the items, into an open object for the format json, and returns their count. */
size_t answer_items(Collection *collection, const Snapshot *snapshot, Executor *executor,
                    QueryCall *call, Json *json);

/* Closes the answer, and notes in the call what it took. */
void answer_end(const Executor *executor, QueryCall *call, uint64_t version, Micros started,
                Json *json);

void answer_log(Collection *collection, const QueryCall *call, size_t count);
