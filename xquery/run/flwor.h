/* FLWOR expressions.
 *
 * A tuple is the values in the frame's slots. Each clause binds its variables and pushes the tuple
 * on to the next. `order by` and `group by` gather all their tuples first; see ordering.h and
 * grouping.h. */
#pragma once

#include "xquery/run/evaluate.h"

bool flwor_stream(Run *run, const Term *flwor, Consumer *consumer);

/* If all its clauses are `let`, binds them and returns true. */
bool flwor_bind_lets(Run *run, const Term *flwor);

/* Whether it starts with a plain `for` over what may be stored nodes. */
bool flwor_can_batch(const Term *flwor);

/* For such a one, whose first `for` has these items. */
bool flwor_stream_from(Run *run, const Term *flwor, const Sequence *items, Consumer *consumer);
