/* JSONPath's functions and its comparison. An argument is a literal or one node. An empty node set
 * stands for what RFC 9535 calls Nothing. */
#pragma once

#include "query/algebra/function.h"

extern const Function json_functions[];
extern const Function json_comparison;
