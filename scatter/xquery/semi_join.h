/* A semi-join, which spares a join the shipping of tuples that have no partner (Bernstein and Chiu,
 * 1981).
 *
 *     for $a in //a, $b in //b where $a/@id = $b/@ref return string($b/name)
 *
 * The coordinator gets the arrays for $a first (see tuples.h), and sends their ids along when it
 * asks for $b. A shard then leaves out each b that has none of them. It keeps any for which the
 * comparison might be an error, and the coordinator tests the condition as before. */
#pragma once

#include "scatter/xquery/part.h"

/* Finds the join of the `for` at that place, whose variable now has arrays. `parts` are those so
 * far, and `loops` has for each the variable that takes its arrays, or NULL. */
SemiJoin semi_join_find(const Locality *locality, const Term *flwor, size_t clause,
                        const Parts *parts, const Variables *loops);

/* The keys in the outer part's arrays, in the arena. Empty if there is to be no semi-join. */
Text semi_join_write_keys(Run *run, Arena *arena, const SemiJoin *join, const Items *arrays);

/* Those of the nodes that may have a partner among the keys. `key` is a term of `variable` alone.
 * The result does not depend on the access paths, so all pages of a part agree on it. */
Sequence semi_join_filter(Run *run, const SemiJoin *join, Text keys, const Variable *variable,
                          const Term *key, Sequence nodes);
