/* What a query does with the items of each of its terms; see Use. */
#pragma once

#include "scatter/xquery/part.h"

/* Of an operand, if `use` is what is done with the term's own items. A `let` passes on what all
 * that read its variable agree on. */
Use use_of_operand(Locality *locality, const Term *term, size_t operand, Use use);
