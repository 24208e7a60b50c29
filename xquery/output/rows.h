/* A result as CSV or as text: a row for each item. */
#pragma once

#include "xquery/output/fields.h"

/* Whether the item is a row by itself, and not through fields: a map or an array is, unless the
 * request names fields or columns. */
bool rows_is_own_row(const FieldWriter *writer, Item item);

/* The columns of a table of maps: all their keys, in the order of first appearance. Other items
 * than maps and arrays go under `value`. NULL if no item is a row by itself. */
const ItemMap *rows_find_header(const FieldWriter *writer, const Sequence *items);

/* `header` may be NULL. */
void rows_write_header(const FieldWriter *writer, const ItemMap *header, Buffer *out);
void rows_write(const FieldWriter *writer, const ItemMap *header, Item item, size_t position,
                Buffer *out);
