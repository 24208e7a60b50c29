/* Writes a result's items as JSON, JSON Lines, CSV or text, draining the buffer as it goes. */
#pragma once

#include "query/execute/run.h"

/* Adds `type`, and `count` and `items` or else `value`, to an open object. */
void items_write_json(Executor *executor, const Query *query, const QueryResult *result,
                      Json *json);

/* The items alone, a line each, in the request's format. A value is one item. */
void items_write_lines(Executor *executor, const Query *query, const QueryResult *result,
                       Buffer *out);

/* The rest is what XQuery's answers share with these. */

/* Of each NodeKind. */
extern const char *const items_kind_names[];

typedef struct ItemWriter ItemWriter;

ItemWriter *items_begin(Executor *executor, const Query *query);

/* A node's field as text, valid until the next. */
Text items_field_text(ItemWriter *writer, NodeId node, ItemField field);

/* Says, once, that only the first of a column's values is shown. */
void items_warn_of_several(ItemWriter *writer, size_t column);

/* Writes one of a row's cells as CSV or text, and what follows it. */
void items_write_cell(const QueryRequest *request, Text cell, size_t column, size_t columns,
                      Buffer *out);
