/* Advice on names that do not occur, or that occur in another namespace. */
#pragma once

#include "query/execute/run.h"

void advise_on_names(Executor *executor, const Query *query, bool found_nothing);

/* If this is false on every shard of a collection, advise_on_names has nothing to say of the whole.
 */
bool names_may_need_advice(const Names *names, bool found_nothing);
