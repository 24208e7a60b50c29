/* The steps of xquery_compile and xquery_answer, for who changes the program between them. It is
 * compiled without `rewrites`, and runs from the sink that xquery_begin returns. */
#pragma once

#include "xquery/output/result.h"
#include "xquery/xquery.h"

Run *xquery_run(const XQuery *query);
const Routines *xquery_columns(const XQuery *query);
void xquery_rewrite(XQuery *query);
ResultSink xquery_begin(XQuery *query, XQueryOutput output);
