/* Keys: expressions of a node and its subtree, such as `lower-case(name)`, that a column can hold.
 */
#pragma once

#include "base/buffer.h"
#include "query/algebra/expression.h"

/* Writes the expression as XPath that needs no prefixes and no variables. Returns false unless its
 * value depends on nothing but the context node's subtree, and it cannot fail. */
bool key_spell(const Labels *labels, const Expression *expression, Buffer *out);

/* The same for steps, which have no predicates unless `with_predicates`. */
bool key_spell_steps(const Labels *labels, const Steps *steps, bool with_predicates, Buffer *out);
