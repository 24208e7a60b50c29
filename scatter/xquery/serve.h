/* A shard's side of an XQuery: it compiles the query, makes the part that is asked for the body,
 * and runs that as any query, with all its rewrites and indexes. */
#pragma once

#include "query/algebra/query.h"
#include "scatter/page.h"

/* Does JOB_ROWS, JOB_PART or JOB_SOURCE. Returns the query as it was compiled. */
const Query *xquery_serve(Page *page, QueryScope scope, const QueryRequest *request,
                          size_t most_depth);
