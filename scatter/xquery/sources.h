/* The sources of an XQuery, for gathering (see gather.h). */
#pragma once

#include "scatter/gather.h"
#include "scatter/xquery/part.h"

/* Adds what gathering needs, and returns a part for each source. */
Parts sources_find(const Locality *locality, const XQuery *query, Wanted *wanted);
