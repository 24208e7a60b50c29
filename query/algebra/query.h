/* A compiled query: the expressions of a request, parsed and bound to one version of a graph. */
#pragma once

#include "query/algebra/names.h"
#include "query/syntax/request.h"

typedef struct {
    Text name;
    const Expression *expression;
    bool is_jsonpath;
} QueryColumn;

typedef struct {
    const QueryRequest *request;
    const Expression *expression;
    const Expression *context; /* may be NULL */
    VECTOR(QueryColumn) columns;
    Names names;
    Text shape; /* its texts with their literals masked, as in `//a[b = '?']` */
} Query;

/* What a query is compiled against. */
typedef struct {
    const Graph *graph;
    NodeRange range;         /* the request's `document`, or all nodes */
    const cJSON *namespaces; /* the collection's, or NULL */
    const FunctionLibrary *functions;
    const cJSON
        *borrowed; /* for a shard: the prefixes that any shard's documents declare, or NULL */
} QueryScope;

Query query_compile(Arena *arena, QueryScope scope, const QueryRequest *request);

/* The parts of query_compile that XQuery shares. `shape` gets the texts as they are parsed. */
Query query_begin(QueryScope scope, const QueryRequest *request);
void query_compile_context(Query *query, Buffer *shape);
void query_end(Query *query, Buffer *shape);
