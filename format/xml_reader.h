/* Reads XML, as a stream, into a builder. */
#pragma once

#include "format/dtd.h"

/* `input` is UTF-8. A fault fails the task, with its line and column. With no builder, this reads
 * only as far as the first element, which shows the finder every DTD that the document needs. */
void xml_read(Task *task, Input *input, DtdFinder finder, Builder *builder, TextList *warnings);
