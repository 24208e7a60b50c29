/* XQuery, as the rest of trodden sees it: compile a request, and then answer it or mine it. */
#pragma once

#include "base/json.h"
#include "graph/projection.h"
#include "index/column/column.h"
#include "query/execute/executor.h"
#include "query/plan/demand.h"

typedef struct XQuery XQuery;

/* It lives in the executor's arenas. Only tests go without `rewrites`, to check them. */
XQuery *xquery_compile(Executor *executor, QueryScope scope, const QueryRequest *request,
                       bool rewrites);

/* What it has in common with the other languages: its shape, names and context. */
const Query *xquery_common(const XQuery *query);

/* The media type of its answer in the format `serialized`. */
const char *xquery_media_type(const XQuery *query);

typedef struct {
    size_t most_depth; /* limits.depth */

    /* For the format json, the open object that gets `type`, `count` and `items`. Its buffer takes
     * the other formats. */
    Json *json;

    /* Is told the count before the first item of another format, if it is known. May be NULL. */
    void (*announces)(void *context, size_t count);
    void *context;
} XQueryOutput;

/* Runs it, once. Returns the number of all the items. */
size_t xquery_answer(XQuery *query, XQueryOutput output);

void xquery_demand(XQuery *query, const DemandReader *reader);

/* Evaluates a key (see compile/keys.h) at each of the owners, as column_evaluate_key does. */
void xquery_evaluate_key(Executor *executor, QueryScope scope, Text key, NodeSet owners,
                         KeyTaker *take, void *context);

/* Whether the text parses as XQuery and calls only functions that exist. If not, `error` says why.
 */
bool xquery_is_valid(Text text, Error *error);

/* The paths that the text can touch, as XQuery or as XPath; NULL if that is not known. It ends with
 * the task. */
const Projection *xquery_projection(Task *task, Text text);

/* Adds the name of each built-in function, with its usual prefix, to an open array. */
void xquery_write_function_names(Json *json);
