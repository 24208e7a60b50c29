/* Turns a filter's hints (see compile/shortcuts.h) into the path engine's value tests.
 *
 * The engine tests string values by XPath 1.0's rules. A hint is used only where, for the types at
 * hand, that passes every node which XQuery's rules pass. */
#pragma once

#include "index/column/cells.h"
#include "xquery/compile/shortcuts.h"

/* The operands of a filter that need no more testing, as a bit each. */
typedef uint64_t Settled;

/* 0 for the operand 0, and for those beyond the bits. */
static inline Settled settled_bit(size_t operand) {
    return operand && operand < 64 ? (Settled)1 << operand : 0;
}

/* Drops the stored nodes that the hints rule out. `items` may be, or become, a selection. */
Settled hints_narrow(Run *run, const Hints *hints, Sequence *items);

/* The type of test that a hint asks for, if the value that it tests against has that type. Returns
 * false if there is none. */
bool hints_test_type(const Run *run, const Hint *hint, const LabelTest *tested, ItemType other,
                     ValueTestType *type);

/* What the nodes pass that a hint tests, when it starts from `from`. NULL if that is unknown. */
const LabelTest *hints_tested(const Hint *hint, const Selection *from);

/* The column that would have a hint's key for those nodes. Returns false if there can be none. */
bool hints_column_for(const Hint *hint, const Selection *from, ColumnPlan *plan);
