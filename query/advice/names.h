/* Advice on names that do not occur, or that occur in another namespace. */
#pragma once

#include "query/execute/run.h"

void advise_on_names(Executor *executor, const Query *query, bool found_nothing);
