/* Splits a bound XQuery between the shards and the coordinator. Both do so, with the same result.
 */
#pragma once

#include "scatter/xquery/part.h"

/* If the shards can write the answer's rows: the part that gives them, and the stretch of its items
 * that the query keeps. */
bool split_for_rows(const Locality *locality, const XQuery *query, Part *part, Window *window);

/* Changes the body so that nothing in it touches the collection. In place of each part it calls the
 * first function of `fetcher` with the part's number and parameters. Fails with ERROR_NOT_LOCAL if
 * that cannot be done. */
Parts split_into_parts(Locality *locality, const XQuery *query, const Builtin *fetcher);
