/* The parser of JSONPath (RFC 9535).
 *
 * A selector becomes a child step, and a comparison with a literal XPath's comparison on nodes of
 * the literal's JSON type. So they are planned, mined and indexed as XPath is. */
#pragma once

#include "query/expression.h"
#include "query/names.h"

/* With `from_context`, `$` at the start stands for the context's nodes. */
const Expression *jsonpath_parse(Scanner *scanner, Names *names, bool from_context);
