/* An expat parser whose memory ends with a task.
 *
 * A task fails by jumping out of expat's handlers, after which expat, believing itself still within
 * one, refuses to free the parser. So its memory is taken from a region and freed with that. */
#pragma once

#include "base/task.h"

#define XML_DTD /* has the header declare what the library was built with */
#include <expat.h>

/* For UTF-8, with namespaces. It must not be used once this thread has created another. */
XML_Parser expat_memory_create_parser(Task *task, char separator);
