/* Turns conditions on a node's own name, as in `*[local-name() = 'a']`, into its step's test, so
 * that such a step is planned, mined and indexed like `a`. */
#pragma once

#include "query/expression.h"

void name_conditions_fold(Arena *arena, const Labels *labels, Step *step);
