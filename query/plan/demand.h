/* Reads off a compiled query what it would ask of indexes, without running it.
 *
 * Selections stand for what is known of some nodes: their pattern, and none of the nodes. */
#pragma once

#include "query/algebra/query.h"
#include "query/algebra/selection.h"

typedef struct {
    Arena *arena;
    const Graph *graph;
    Demand *demand;
    bool computes; /* the nodes at hand go into an aggregate, so their tests are seldom selective */
} DemandReader;

void demand_of_query(const DemandReader *reader, const Query *query);

/* These return what is known of the nodes that are reached. */
Selection demand_of_expression(const DemandReader *reader, const Expression *expression,
                               const Selection *context);
Selection demand_of_steps(const DemandReader *reader, const Steps *steps, const Selection *from);

/* For a test of the values that the steps reach. `language` is for VALUE_WORDS. */
void demand_of_test(const DemandReader *reader, const Steps *steps, const Selection *from,
                    ValueTestType type, const char *language);

/* For the values of a key; see ColumnPlan. */
void demand_of_key(const DemandReader *reader, const ColumnPlan *plan, const Selection *rows);

/* For all the values that the steps reach from each of the rows. */
void demand_of_column(const DemandReader *reader, const Step *steps, size_t count,
                      const Selection *rows);
