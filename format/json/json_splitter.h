/* Cuts JSON into records (see splitter.h). A record is a value of that name, as a query sees it. */
#pragma once

#include "format/splitter.h"

/* Without `lines`, it finds out by itself whether there are several values. */
void json_split(Task *task, const DocumentInput *document, bool lines, Splitter *splitter);
