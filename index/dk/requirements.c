#include "index/dk/requirements.h"

#include "base/sort.h"
#include "index/apex/frequent_paths.h"
#include "index/partition/lending.h"

#include <math.h>
#include <sys/param.h>

/* Returns whether the plan then answers all of the path without validation. */
static bool note_path(const TuningInput *input, const Automaton *path, DkPlan *plan) {
    Walk walk = {.graph = input->graph, .arena = input->arena};
    bool covered = true;
    STATES_EACH (state, path->accepting) {
        uint32_t longest = automaton_longest(path, (States)1 << state);
        NodeList labels = {0};
        if (longest == UNBOUNDED || longest <= path->anywhere ||
            !partition_last_labels(input->indexes, &walk, path, (States)1 << state, &labels)) {
            covered = false;
            continue;
        }
        covered &= longest - path->anywhere <= DK_MOST_SIMILARITY;
        for (size_t i = 0; i < labels.count; i++) {
            Pair requirement =
                pair_of(labels.items[i], MIN(longest - path->anywhere, DK_MOST_SIMILARITY));
            VECTOR_PUSH(input->arena, &plan->required, requirement);
            if (path->crosses)
                VECTOR_PUSH(input->arena, &plan->split, requirement);
        }
    }
    return covered;
}

/* Adds the demand's requirements to the plan, and returns the visits that this saves each query.
 * Nothing is saved on a path that the partition index or APEX has. */
static double note_demand(const TuningInput *input, const Demand *demand, DkPlan *plan) {
    Walk walk = {.graph = input->graph, .arena = input->arena};
    double saved = 0;
    for (size_t i = 0; i < demand->paths.count; i++) {
        const Automaton *path = demand->paths.items[i];
        if (note_path(input, path, plan) && path->crosses && !demand->from_context &&
            !apex_serves(input->workload, demand, path))
            saved = fmax(saved, partition_cost_of_stepping(input->indexes, &walk, path));
    }
    return saved;
}

static void keep_highest(Arena *arena, PairList *levels) {
    sort_64(arena, levels->items, levels->count);
    size_t kept = 0;
    for (size_t i = 0; i < levels->count; i++)
        if (i + 1 == levels->count || pair_key(levels->items[i + 1]) != pair_key(levels->items[i]))
            levels->items[kept++] = levels->items[i];
    levels->count = kept;
}

static void add_change(const TuningInput *input, Proposal *proposal, Label label, bool promotes,
                       Text reason) {
    VECTOR_PUSH(input->arena, &proposal->changes,
                (Change){promotes ? "promote" : "demote",
                         label_display(input->arena, &input->graph->labels, label), reason});
}

static void note_label(const TuningInput *input, Proposal *proposal, const Dk *dk, Label label) {
    Arena *arena = input->arena;
    const DkPlan *plan = proposal->plan;
    uint32_t before = dk_level_in(&dk->required, label);
    uint32_t after = dk_level_in_plan(&plan->required, label);
    uint32_t split_before = dk_level_in(&dk->split, label);
    uint32_t split_after = dk_level_in_plan(&plan->split, label);
    size_t worn = 0;
    PAIR_SET_EACH_OF (held, &dk->labelled, label) {
        const DkNode *node = dk_node(dk, pair_value(*held.at));
        worn += dk_is_worn(dk, node);
        proposal->freed_bytes += split_before == split_after ? 0 : extent_bytes(&node->extent);
    }
    if (split_after && split_after != split_before)
        proposal->bytes +=
            sizeof(NodeId) * partition_label_count(input->indexes,
                                                   &(Walk){.graph = input->graph, .arena = arena},
                                                   label);
    if (before != after)
        add_change(
            input, proposal, label, after > before,
            after ? text_format(arena,
                                "the longest path to it in the workload has %u edges; its local "
                                "similarity was %u",
                                after, before)
                  : text_format(
                        arena,
                        "no path in the workload leads to it any more; its local similarity was %u",
                        before));
    else if (split_before != split_after)
        add_change(input, proposal, label, split_after > split_before,
                   text_format(arena,
                               "the longest path to it across references has %u edges, and had %u",
                               split_after, split_before));
    else if (worn)
        add_change(input, proposal, label, true,
                   text_format(arena,
                               "writes had lowered the local similarity of %zu of its index nodes",
                               worn));
}

void dk_propose(const void *current, const TuningInput *input, ProposalList *proposals) {
    const Workload *workload = input->workload;
    if (!workload->queries)
        return;
    const Dk *dk = current ? current : &(Dk){0};
    DkPlan *plan = ARENA_NEW(input->arena, DkPlan);
    Proposal proposal = {.path = &dk_path, .target = TEXT(""), .plan = plan};
    for (size_t i = 0; i < workload->demands.count; i++)
        proposal.benefit += (double)workload->demands.items[i].count *
                            note_demand(input, &workload->demands.items[i], plan);
    keep_highest(input->arena, &plan->required);
    keep_highest(input->arena, &plan->split);
    NodeList concerned = {0};
    for (size_t i = 0; i < plan->required.count; i++)
        VECTOR_PUSH(input->arena, &concerned, pair_key(plan->required.items[i]));
    PAIR_SET_EVERY (entry, &dk->required)
        VECTOR_PUSH(input->arena, &concerned, pair_key(*entry.at));
    PAIR_SET_EVERY (entry, &dk->split)
        VECTOR_PUSH(input->arena, &concerned, pair_key(*entry.at));
    NodeSet labels = node_set_sort(input->arena, &concerned);
    for (size_t i = 0; i < labels.count; i++)
        note_label(input, &proposal, dk, labels.ids[i]);
    proposal.reason = text_format(input->arena,
                                  "the workload requires a local similarity above 0 of %zu labels, "
                                  "which saves it about %.0f node visits",
                                  plan->required.count, proposal.benefit);
    VECTOR_PUSH(input->arena, proposals, proposal);
}
