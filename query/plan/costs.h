/* The planner's cost model. The unit is one node visited by plain traversal.
 *
 * These are ratios between loops, good to a factor of about two. That is enough, since the plans
 * that they choose between differ by orders of magnitude wherever the choice matters. What an index
 * costs is estimated by the index itself. */
#pragma once

enum {
    /* Building an automaton and collecting every index's estimate. */
    COST_OF_ASKING = 200,
    /* An offer of ten times that is taken at once: pricing the alternative means asking again. */
    COST_OF_A_CHEAP_OFFER = 2000,
    /* For each node: merging extents or joining two sets reads, compares and writes it. */
    COST_OF_MERGING = 3,
    COST_OF_JOINING = 3,
    /* For each node: a child step looks at all its children, of which there are about this many. */
    COST_OF_A_CHILD_STEP = 16,
    /* For each node: a step of a predicate's path, which is taken and then joined back. */
    COST_OF_A_PREDICATE_STEP = 3,
    /* A binary search among a document's nodes takes up to this many probes. */
    COST_OF_SEARCHING = 32,
    /* A descendant step compares eight labels with one vector instruction. */
    NODES_SCANNED_PER_VISIT = 8,
    /* A column's entries are read in order, and their codes looked up in a small table. */
    CELLS_READ_PER_VISIT = 4,

    /* Listing the candidates of an axis is such a scan, and then a copy. */
    NODES_LISTED_PER_VISIT = 4,
    /* Testing this many nodes costs less than COST_OF_ASKING, so their predicates are not planned.
     */
    MOST_UNPLANNED_NODES = 24,
    /* A later step's predicate goes first only if it is this much cheaper, since its steps are then
     * taken twice. */
    LOOK_AHEAD_ADVANTAGE = 8,
};
