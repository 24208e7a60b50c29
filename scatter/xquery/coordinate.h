/* The coordinator's side of an XQuery. Each function takes a query that was compiled without
 * rewrites, and may change it. */
#pragma once

#include "scatter/gather.h"
#include "xquery/compile/builtin.h"
#include "xquery/phases.h"

/* As xquery_answer, but without the advice on names. Fails with ERROR_NOT_LOCAL if the documents
 * have to be gathered. */
size_t xquery_coordinate(Coordinator *coordinator, XQuery *query, XQueryOutput output);

/* Whether it reads documents other than those of its focus, as with collection() and doc(). */
bool xquery_leaves_focus(XQuery *query);

void xquery_add_sources(XQuery *query, Wanted *wanted);

/* The function that stands in for a part; see split_into_parts. */
extern const Builtin xquery_fetcher[];
