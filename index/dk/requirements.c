#include "index/dk/requirements.h"

#include "base/sort.h"
#include "index/index_set.h"

/* The labels at which the path can end in `state`; a wildcard's are looked up in the data. */
static NodeList last_labels(const TuningInput *input, const Automaton *path, States state) {
    NodeList labels = {0};
    if (automaton_labels(input->arena, path, state, &labels) || path->crosses)
        return labels;
    NodeParts parts = index_set_tree_path(
        input->indexes, &(Walk){.graph = input->graph, .arena = input->arena}, path);
    for (size_t i = 0; i < parts.count; i++)
        VECTOR_PUSH(input->arena, &labels, graph_label(input->graph, parts.items[i].ids[0]));
    return labels;
}

static void note_path(const TuningInput *input, const Automaton *path, PairList *requirements) {
    STATES_EACH (state, path->accepting) {
        uint32_t longest = automaton_longest(path, (States)1 << state);
        if (longest == UNBOUNDED || longest <= path->anywhere)
            continue;
        NodeList labels = last_labels(input, path, (States)1 << state);
        for (size_t i = 0; i < labels.count; i++)
            VECTOR_PUSH(
                input->arena, requirements,
                pair_of(labels.items[i], MIN(longest - path->anywhere, DK_MOST_SIMILARITY)));
    }
}

static void note_change(const TuningInput *input, Proposal *proposal, Label label, uint32_t before,
                        uint32_t after) {
    if (before == after)
        return;
    Text name = label_display(input->arena, &input->graph->labels, label);
    Text reason =
        after ? text_format(input->arena,
                            "the longest path to it in the workload has %u edges; its local "
                            "similarity was %u",
                            after, before)
              : text_format(
                    input->arena,
                    "no path in the workload leads to it any more; its local similarity was %u",
                    before);
    VECTOR_PUSH(input->arena, &proposal->changes,
                (Change){after > before ? "promote" : "demote", name, reason});
}

static void note_changes(const TuningInput *input, Proposal *proposal, const Dk *dk,
                         const PairList *wanted) {
    const PairSet *held = dk ? &dk->requirements : &(PairSet){0};
    for (size_t i = 0; i < wanted->count; i++)
        note_change(input, proposal, pair_key(wanted->items[i]),
                    dk_requirement(held, pair_key(wanted->items[i])), pair_value(wanted->items[i]));
    PAIR_SET_EVERY (entry, held) {
        size_t at = pair_list_seek(wanted, pair_of(pair_key(*entry.at), 0));
        if (at == wanted->count || pair_key(wanted->items[at]) != pair_key(*entry.at))
            note_change(input, proposal, pair_key(*entry.at), pair_value(*entry.at), 0);
    }
    if (dk && dk->worn)
        VECTOR_PUSH(
            input->arena, &proposal->changes,
            (Change){
                "promote", TEXT("*"),
                TEXT("writes had lowered local similarities below what the workload requires")});
}

void dk_propose(const void *current, const TuningInput *input, ProposalList *proposals) {
    const Workload *workload = input->workload;
    if (!workload->queries)
        return;
    size_t nodes = graph_live_count(input->graph);
    DkPlan *plan = ARENA_NEW(input->arena, DkPlan);
    Proposal proposal = {.path = &dk_path, .target = TEXT(""), .plan = plan, .bytes = nodes};
    PairList *wanted = &plan->requirements;
    for (const Demand *demand = workload->demands.items;
         demand < workload->demands.items + workload->demands.count; demand++) {
        for (size_t i = 0; i < demand->paths.count; i++) {
            note_path(input, demand->paths.items[i], wanted);
            proposal.benefit += (double)demand->count *
                                (demand->paths.items[i]->crosses ? (double)nodes / 512 : 0.5);
        }
    }
    sort_64(input->arena, wanted->items, wanted->count);
    size_t kept = 0;
    for (size_t i = 0; i < wanted->count; i++)
        if (i + 1 == wanted->count || pair_key(wanted->items[i + 1]) != pair_key(wanted->items[i]))
            wanted->items[kept++] = wanted->items[i];
    wanted->count = kept;
    proposal.reason = text_format(
        input->arena, "the workload requires a local similarity above 0 of %zu labels", kept);
    note_changes(input, &proposal, current, wanted);
    VECTOR_PUSH(input->arena, proposals, proposal);
}
