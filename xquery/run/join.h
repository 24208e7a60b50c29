/* Joins: a comparison that a loop makes with the same values again and again.
 *
 * Those values go into a table: a hash table for `=`, and a sorted one for `<` and the like. Where
 * their types are too mixed for one order, or one of them fails, there is no table, and the
 * comparison is made item by item as it was written. */
#pragma once

#include "xquery/compile/shortcuts.h"

/* Leaves those of a filter's items that the join matches. With `count`, it may set that instead.
 * Returns false if there is no table, or none yet. */
bool join_narrow(Run *run, const Join *join, Sequence *items, size_t *count);

/* Accounts for a turn without the table, which visited some nodes and left some items to test. The
 * table is built once such turns have cost as much as that does, since an index may do better. */
void join_charge(Run *run, const Join *join, uint64_t visited, size_t tested);

/* Evaluates `memo comparison values` for a memo that has been recalled, into `holds`. Returns false
 * if the caller has to. */
bool join_with_memo(Run *run, const Term *memo, Comparison comparison, const Sequence *values,
                    bool *holds);
