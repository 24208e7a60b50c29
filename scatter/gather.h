/* Gathering: the way to answer what the shards cannot do one by one.
 *
 * A query's sources are its largest parts that select nodes within each document by itself. Only
 * the documents in which a source has nodes can matter. Those are brought to the coordinator,
 * whole, and make a graph on which the query runs unchanged. So the answer is a single daemon's by
 * construction, and so is an error. All of it counts against limits.query_memory. */
#pragma once

#include "scatter/merge.h"
#include "scatter/page.h"

typedef struct {
    size_t most;  /* of its nodes that can matter, from the first on; SIZE_MAX for all */
    bool is_last; /* only its last node can */
} Source;

typedef struct {
    VECTOR(Source) sources;
    TextList names; /* of documents that the query asks for */
    bool needs_all;
} Wanted;

/* A snapshot with those documents and the labels of the whole collection. It ends with the task. */
const Snapshot *gather_documents(Coordinator *coordinator, const Wanted *wanted);

/* Fails with ERROR_NOT_LOCAL unless the collection has a document of each name. That leaves the
 * error for a missing one to the query, once it runs on gathered documents. */
void gather_require(Coordinator *coordinator, TextList names);

/* The shard's side. */

/* The rows of JOB_SOURCE, for a source's nodes. */
void gather_write_source(Page *page, const Graph *graph, Source source, NodeSet nodes);

/* Does one of the jobs that need no query. */
void gather_serve(Page *page, const Snapshot *snapshot);
