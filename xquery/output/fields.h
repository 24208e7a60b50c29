/* An item's fields and columns in an answer. */
#pragma once

#include "base/json.h"
#include "query/output/items.h"
#include "xquery/syntax/program.h"

typedef struct {
    Run *run;
    const QueryRequest *request;
    const Routines *columns; /* each has the column's name as its local name */
    ItemWriter *stored;      /* for the fields that stored nodes have in every language */
    size_t size;             /* of the whole result, for last() in a column */
} FieldWriter;

/* Returns false if the item cannot have the field. */
bool fields_text(const FieldWriter *writer, Item item, ItemField field, Text *text);

/* A value as one cell of a row. Several items become a JSON array, unless the request has `join`.
 */
Text fields_cell(const FieldWriter *writer, const Sequence *value);

/* A column's value for the item at that position, which is one item at most. */
Sequence fields_column(const FieldWriter *writer, size_t column, Item item, size_t position);

/* Writes the object of an item's fields and columns. */
void fields_write_object(const FieldWriter *writer, Item item, size_t position, Json *json);
