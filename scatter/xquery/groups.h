/* Splits `group by`, if the members of the groups are used in aggregates only.
 *
 *     for $e in //sale group by $k := $e/@shop order by sum($e/price) return $k
 *
 * Each shard groups its own tuples, and gives the key and a partial sum for each group. The
 * coordinator groups a table of those by their keys again, and sums the partial sums. A group comes
 * with the document of its first member, so the groups appear in the order in which a single daemon
 * would meet them. When the values are needed in order, a shard groups by the document too. */
#pragma once

#include "scatter/merge.h"
#include "scatter/xquery/part.h"

/* Makes the part for a term that is TRAIT_GROUPED. Returns false if members are used otherwise.
 * `calls` gets the aggregates where they stand. */
bool groups_make_part(const Locality *locality, const Term *flwor, Part *part, Terms *calls);

/* Changes the term to group the table that `table` gives. */
void groups_finish(Run *run, Term *flwor, const Part *part, const Terms *calls, Term *table);

/* That table, from the shards' rows. */
Sequence groups_read(Run *run, const Part *part, Merge *merge);

/* Completes the part's term for a shard, so that it ships its groups. */
void groups_start(Run *run, const Part *part, bool in_order);
