/* Gathers a batch from the text, where no column has been learned. A large one takes all cores. */
#pragma once

#include "query/execute/columns.h"

/* With `shares_codes`, equal values get one code. Returns false if a value fits no cell. */
bool text_cells_gather(Executor *executor, const ColumnPlan *plan, NodeSet rows, bool shares_codes,
                       Gathered *gathered);
