/* Steps to what precedes or follows, where a loop takes them from one node after another.
 *
 * Walking each time would be quadratic. Once the walks have cost as much as a scan of the document,
 * all its nodes that the step could reach are listed, and from then on they are searched. */
#pragma once

#include "query/selection.h"

typedef struct Sideways Sideways;

/* NULL unless it is such a step. Valid until it is next asked for the same step. */
Sideways *sideways_of(Executor *executor, Selection *from, const Step *step);

/* The step with its predicates; false if it is still to be walked. */
bool sideways_search(Executor *executor, const Sideways *sideways, NodeId from, NodeSet *reached);

/* Accounts for a walk. */
void sideways_charge(Sideways *sideways, uint64_t visited);

/* Whether it is a path such as `preceding::a/@b`: a sideways step, then only children. */
bool sideways_can_look_up(const Expression *path);

/* `wanted = path`, for such a path from a node; false if it is still to be walked. */
bool sideways_look_up(Executor *executor, const Expression *path, NodeId from, Value wanted,
                      bool *found);
