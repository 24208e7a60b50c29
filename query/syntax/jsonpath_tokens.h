/* The literals and names of JSONPath, which RFC 9535 spells strictly. */
#pragma once

#include "query/syntax/scanner.h"

/* Each takes its token if one starts at the scanner's place, and returns whether one did. */
bool jsonpath_take_string(Scanner *scanner, Text *text);
bool jsonpath_take_integer(Scanner *scanner, int64_t *value);
bool jsonpath_take_number(Scanner *scanner, double *value);
bool jsonpath_take_name(Scanner *scanner, Text *name);
