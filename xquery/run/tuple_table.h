/* A table of tuples, by columns. It takes many tuples to a `group by` as one item, where a loop
 * would take them one at a time. Only functions that no query can name make one. */
#pragma once

#include "xquery/types/key_set.h"

/* What one of the clause's members gives. */
typedef struct {
    Items values;
    NodeList rows; /* of each value, ascending */
} TableColumn;

typedef struct {
    size_t rows;
    Items keys;           /* of each row in turn; any may be NO_VALUE */
    TableColumn *columns; /* for the operands after the keys */
} TupleTable;

static inline Item tuple_table_as_item(const TupleTable *table) {
    return (Item){.type = ITEM_TYPE_COUNT, .bytes = (const char *)table};
}

static inline const TupleTable *tuple_table_of(Item item) {
    assert(item.type == ITEM_TYPE_COUNT);
    return (const TupleTable *)(const void *)item.bytes;
}
