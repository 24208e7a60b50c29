/* Splits a bound XQuery between the shards and the coordinator. Both do so, with the same result.
 */
#pragma once

#include "scatter/gather.h"
#include "scatter/xquery/part.h"

/* If the shards can write the answer's rows: the part that gives them, and the stretch of its items
 * that the query keeps. */
bool split_for_rows(const Locality *locality, const XQuery *query, Part *part, Window *window);

typedef VECTOR(Part) Parts;

/* Changes the body so that nothing in it touches the collection. In place of each part it calls the
 * first of `fetchers` with the part's number and parameters; that is a function which may construct
 * nodes, and the second is one that does not. Fails with ERROR_NOT_LOCAL if that cannot be done. */
Parts split_into_parts(const Locality *locality, const XQuery *query,
                       const Builtin *const fetchers[2]);

/* Adds what gathering needs, and returns a part for each source. */
Parts split_find_sources(const Locality *locality, const XQuery *query, Wanted *wanted);
