/* Rewrites that put steps into the forms that indexes can serve. None changes an answer. */
#pragma once

#include "query/algebra/expression.h"

/* Turns a predicate on the node's own name into the step's test: `*[local-name() = 'a']` becomes
 * `*:a`. */
void rewrite_name_conditions(Arena *arena, const Labels *labels, Step *step);

/* Appends a step to a path. A `.` is dropped, `//a` becomes one descendant step, and
 * `//a/ancestor::b` becomes `//b[.//a]`. */
void rewrite_append_step(Arena *arena, Expression *path, Step step);
