/* The parser of regular path expressions. */
#pragma once

#include "query/expression.h"
#include "query/names.h"

/* With `from_context`, paths that do not begin with `^` start at the context's nodes. */
const Expression *rpe_parse(Scanner *scanner, Names *names, bool from_context);
