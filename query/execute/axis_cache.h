/* Speeds up a step on a horizontal axis (`preceding`, `following` and the two sibling axes) that a
 * loop takes from one node after another.
 *
 * Walking each time would be quadratic. The loop starts by walking. Once those walks have cost as
 * much as one scan, all candidates in the document are collected, and binary search takes over. */
#pragma once

#include "query/execute/fetch.h"

typedef struct AxisCache AxisCache;

/* The step's cache, or NULL unless this is a horizontal step from one node within a loop. */
AxisCache *axis_cache_of(Executor *executor, Selection *from, const Step *step);
/* Takes the step, with its predicates. Returns false if the cache is not filled yet. */
bool axis_cache_search(Executor *executor, const AxisCache *cache, NodeId from, NodeSet *reached);
/* Accounts for a walk that was taken instead. */
void axis_cache_charge(AxisCache *cache, uint64_t visited);

/* Whether the path is a horizontal step and then only child steps, such as `preceding::a/@b`. */
bool axis_cache_can_look_up(const Expression *path);
/* Evaluates `wanted = path` for such a path, into `found`. Returns false if the caller has to. */
bool axis_cache_look_up(Executor *executor, const Expression *path, NodeId from, Value wanted,
                        bool *found);
