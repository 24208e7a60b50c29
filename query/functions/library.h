/* The functions of XPath and JSONPath. CONTRIBUTING.md says how to add one. */
#pragma once

#include "query/algebra/function.h"

extern const FunctionLibrary function_library;
