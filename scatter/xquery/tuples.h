/* Splits a loop over stored nodes that has to run on the coordinator, as a join does.
 *
 *     for $a in //a, $b in //b where $a/@id = $b/@ref and $b/@n > 1 return string($b/name)
 *
 * The coordinator needs no node here, only some values of each. So the shards send an array in
 * place of each node, [data($b/@ref), string($b/name)], and the loop reads its members. A condition
 * on the node alone, `$b/@n > 1`, is tested on the shard. */
#pragma once

#include "scatter/xquery/part.h"

/* For the `for` at that place in a FLWOR expression whose items have that use. Returns the part
 * that gives the arrays, and changes the later operands to read those. Fails with ERROR_NOT_LOCAL
 * if a node itself is needed. */
Part tuples_make_part(Locality *locality, Term *flwor, size_t clause, Use use);
