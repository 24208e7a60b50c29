/* Warns of what is right by the standard, but hardly what was meant. No answer changes.
 *
 * A good query stays quiet and pays next to nothing: the data is looked at only where the query's
 * form and the collection's labels give cause, and then only a sample of it. */
#pragma once

#include "query/execute/run.h"

/* Adds to the executor's warnings, after the query has run. */
void advice_give(Executor *executor, const Query *query, const QueryResult *result);

/* All of that but the advice on names. */
void advice_review(Executor *executor, const Query *query, bool found_nothing);

bool advice_found_nothing(const QueryResult *result);
