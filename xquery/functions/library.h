/* All the built-in functions. */
#pragma once

#include "xquery/compile/builtin.h"

extern const BuiltinFamily builtin_library[];
