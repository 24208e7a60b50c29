/* Reads XML, as a stream, into a builder. */
#pragma once

#include "format/mends.h"
#include "format/xml/dtd.h"

typedef struct {
    DtdFinder finder;
    Mends *mends;        /* NULL for strict reading */
    uint64_t first_line; /* the number of the input's first line; 0 means 1 */
    bool new_names; /* it may have names that only XML's fifth edition allows, which is slower */
} XmlSyntax;

/* `input` is UTF-8. A fault fails the task, with its line and column. With no builder, this reads
 * only as far as the first element, which shows the finder every DTD that the document needs.
 * Returns false if the document has to be read again, with `new_names`. */
bool xml_read(Task *task, Input *input, XmlSyntax syntax, Builder *builder, TextList *warnings);
