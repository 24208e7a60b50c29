/* Cuts XML into its root elements or its records (see splitter.h). `text` is UTF-8. */
#pragma once

#include "format/splitter.h"

/* Unless `encoding_is_given`, the text was decoded as its first XML declaration says. */
void xml_split(Task *task, Input *text, bool encoding_is_given, Splitter *splitter);

bool xml_has_several_roots(Task *task, Input *text);

/* A quick test, for a file in memory: the first end tag with the root's name is the last thing. */
bool xml_has_plainly_one_root(Text bytes);
