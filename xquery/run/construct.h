/* Constructors of nodes and of strings. */
#pragma once

#include "xquery/run/evaluate.h"

Sequence construct_node(Run *run, const Term *term);

/* The term's operands from `first` on, as one string. Each one's values get spaces between. */
Text construct_text(Run *run, const Term *term, size_t first);
