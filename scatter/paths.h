/* Splits a query in XPath, JSONPath or regular paths between the shards and the coordinator.
 *
 * An expression is *spread* if its nodes are those that it selects in each document by itself, one
 * document after another. A path is, since a predicate sees only its node's document; `(//a)[5]` is
 * not. A query that is spread is answered as rows. In one that gives a number, a string or a
 * boolean, each use of a spread expression is a part, such as count(//a): the shards work it out,
 * and the coordinator computes the rest from the parts. All else is gathered. */
#pragma once

#include "scatter/gather.h"

/* Whether the shards can write the answer's rows. */
bool paths_has_rows(const Query *query);

/* The value of a query that selects no nodes. Fails with ERROR_NOT_LOCAL if it cannot be split. */
Value paths_evaluate(Coordinator *coordinator, Executor *executor, const Query *query);

/* If the query's context is not spread, its sources are all that is needed, in XQuery too. */
void paths_add_sources(Arena *arena, const Query *query, Wanted *wanted);

/* Whether the request's `context`, if it has one, is spread. */
bool paths_has_spread_context(const Query *query);

/* The shard's side of JOB_ROWS, JOB_PART and JOB_SOURCE. */
void paths_serve(Page *page, const Query *query);
