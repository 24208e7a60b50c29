/* Writes a result's items as JSON, JSON Lines, CSV or text, draining the buffer as it goes. */
#pragma once

#include "query/execute/run.h"

/* Adds `type`, and `count` and `items` or else `value`, to an open object. */
void items_write_json(Executor *executor, const Query *query, const QueryResult *result,
                      Json *json);

/* The items alone, a line each, in the request's format. A value is one item. */
void items_write_lines(Executor *executor, const Query *query, const QueryResult *result,
                       Buffer *out);

/* Finds a node's row in the buffer, and returns whether it wants more. */
typedef bool RowTaker(void *context, NodeId node);

/* Writes the nodes one by one, with nothing around or between them: for the format json as
 * objects, and else as lines. Each row gives its warnings anew. */
void items_write_each(Executor *executor, const Query *query, NodeSet nodes, Buffer *out,
                      RowTaker *take, void *context);

/* The rest is what XQuery's answers share with these. */

/* Of each NodeKind. */
extern const char *const items_kind_names[];

typedef struct ItemWriter ItemWriter;

ItemWriter *items_begin(Executor *executor, const Query *query);

/* A node's field as text, valid until the next. */
Text items_field_text(ItemWriter *writer, NodeId node, ItemField field);

/* Says, once, that only the first of a column's values is shown. */
void items_warn_of_several(ItemWriter *writer, size_t column);

/* Makes it say so again. */
void items_forget_warnings(ItemWriter *writer);

/* Writes one of a row's cells as CSV or text, and what follows it. */
void items_write_cell(const QueryRequest *request, Text cell, size_t column, size_t columns,
                      Buffer *out);
