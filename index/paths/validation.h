/* Validation: checks an index's candidates against the data, going backwards from them. */
#pragma once

#include "index/paths/automaton.h"

/* The candidates at which a match ends. Matches start at `origins` or, if that is NULL, where the
 * automaton says. Costs by the part of the graph that leads to the candidates. */
NodeSet validation_filter(Walk *walk, const Automaton *automaton, const NodeSet *origins,
                          NodeSet candidates);

/* What checking this candidate costs for an automaton that crosses references, in nodes visited. It
 * is found by going backwards, since one much-referred node on the way can multiply it by
 * thousands. The search gives up once the cost is above `limit`. */
double validation_probe(Walk *walk, const Automaton *automaton, NodeId candidate, double limit);

/* What checking one candidate usually costs, in nodes visited. */
static inline double validation_cost(const Automaton *automaton) {
    return automaton->crosses ? 12.0 * automaton->count : 4;
}
