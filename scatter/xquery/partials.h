/* Partial aggregates: what a shard works out of count(), sum() and the like, and how the
 * coordinator finishes them. Where a total would depend on the order of the values (see
 * TotalsWatch), the shards send the values, and the same finishing call takes those. */
#pragma once

#include "scatter/xquery/part.h"

/* Whether the call aggregates its first argument in a way that can be finished so. */
bool partials_can_split(const Term *call);

/* Whether it has no partial form, and always needs the values. */
bool partials_need_values(const Term *call);

/* The shard's term for the call. With `in_order` it gives the values, unless the call counts. */
Term *partials_start(Run *run, const Term *call, bool in_order);

/* Changes the call so that it takes `partials` in place of its first argument. */
void partials_finish(Run *run, Term *call, Term *partials);
