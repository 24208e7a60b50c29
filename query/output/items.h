/* Writes a result's items as JSON, JSON Lines, CSV or text, draining the buffer as it goes. */
#pragma once

#include "query/execute/run.h"

/* Adds `type`, and `count` and `items` or else `value`, to an open object. */
void items_write_json(Executor *executor, const Query *query, const QueryResult *result,
                      Json *json);

/* The items alone, a line each, in the request's format. A value is one item. */
void items_write_lines(Executor *executor, const Query *query, const QueryResult *result,
                       Buffer *out);
