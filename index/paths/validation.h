/* Validation: checks an index's candidates against the data, going backwards from them. */
#pragma once

#include "index/paths/automaton.h"

/* The candidates at which a match ends. Matches start at `origins` or, if that is NULL, where the
 * automaton says. Costs by the part of the graph that leads to the candidates. */
NodeSet validation_filter(Walk *walk, const Automaton *automaton, const NodeSet *origins,
                          NodeSet candidates);

/* What checking one candidate costs, in nodes visited. */
static inline double validation_cost(const Automaton *automaton) {
    return automaton->crosses ? 12.0 * automaton->count : 4;
}
