/* A query from its request to its result: compile it for a graph, then run it on an executor. */
#pragma once

#include "query/names.h"
#include "query/request.h"
#include "query/selection.h"

typedef struct {
    Text name;
    const Expression *expression;
} QueryColumn;

typedef struct {
    const QueryRequest *request;
    const Expression *expression;
    const Expression *context; /* may be NULL */
    VECTOR(QueryColumn) columns;
    Names names;
    Text shape; /* all of its texts without their literals */
} Query;

/* `namespaces` are the collection's, or NULL. The request's `document` is not looked at. */
Query query_compile(Arena *arena, const Graph *graph, NodeRange range, const cJSON *namespaces,
                    const QueryRequest *request);

typedef struct {
    Value value;  /* for nodes, those of the page, in the order to show them */
    size_t count; /* of all the nodes; 1 for another value */
    TextList warnings;
} QueryResult;

QueryResult query_run(Executor *executor, const Query *query);
