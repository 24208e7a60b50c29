/* The parser of XPath 1.0, with `=>` and `*:name`. */
#pragma once

#include "query/expression.h"
#include "query/names.h"

const Expression *xpath_parse(Scanner *scanner, Names *names);
