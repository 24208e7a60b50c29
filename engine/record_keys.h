/* Names a document by a value in it, for `trodden load --key`. */
#pragma once

#include "engine/collection.h"

/* The string value of `key`, an XPath from the root element, without the space around it. The
 * parcel has all the document's blocks. Fails unless that is one value, and not an empty one. */
Text record_key(Collection *collection, Task *task, const DocumentInfo *document, Text parcel,
                const char *key);
