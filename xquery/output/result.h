/* Runs a program's body, and writes its items in the request's format.
 *
 * A page is gathered before it is written, so that an error is an answer of its own. With `limit`
 * -1, items are written as they come and not kept, except for CSV, whose header needs all keys. */
#pragma once

#include "xquery/output/fields.h"
#include "xquery/serialize/settings.h"

typedef struct {
    FieldWriter fields;
    const Serialization *serialization;

    /* For the format json, the open object that gets `type`, `count` and `items`. Its buffer takes
     * the other formats. */
    Json *json;

    /* Is told the count before the first item, if it is known by then. May be NULL. */
    void (*announces)(void *context, size_t count);
    void *context;
} ResultSink;

/* Returns the number of all the items. */
size_t result_write(ResultSink *sink);

/* Writes one item into the sink's buffer, as result_write would in a result without maps as CSV
 * rows, and in any format but `serialized`. */
void result_write_item(ResultSink *sink, Item item);
