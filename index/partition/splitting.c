#include "index/partition/splitting.h"

#include <stdlib.h>

/* A label is split if its paths exceed the mean by this much, or if it is hot and has so many. */
enum { EXCESS_OF_PATHS = 64, PATHS_IF_HOT = 16 };

static NodeList paths_of(const PartitionIndex *index, Arena *arena, Label label) {
    NodeList paths = {0};
    PAIR_SET_EACH_OF (held, &index->labelled, label)
        PAIR_SET_EACH_OF (member, &index->members, pair_value(*held.at))
            VECTOR_PUSH(arena, &paths, pair_value(*member.at));
    paths.count = node_set_sort(arena, &paths).count;
    return paths;
}

/* NO_LABEL if no label tells the paths apart. */
static Label best_anchor(const PartitionIndex *index, Arena *arena, NodeSet paths) {
    Map counts = map_in(arena); /* label -> the last path that had it, and how many did */
    NodeList labels = {0};
    for (uint32_t i = 0; i < paths.count; i++) {
        for (uint32_t path = paths.ids[i]; path != PATH_ROOT;
             path = partition_label_path(index, path)->parent) {
            uint64_t *count = map_at(&counts, partition_label_path(index, path)->label);
            if (!*count)
                VECTOR_PUSH(arena, &labels, partition_label_path(index, path)->label);
            if (!*count || pair_key(*count) != i)
                *count = pair_of(i, pair_value(*count) + 1);
        }
    }
    Label best = NO_LABEL;
    size_t best_part = 0;
    for (size_t i = 0; i < labels.count; i++) {
        size_t having = pair_value(map_get(&counts, labels.items[i]));
        if (MIN(having, paths.count - having) <= best_part)
            continue;
        best = labels.items[i];
        best_part = MIN(having, paths.count - having);
    }
    return best;
}

void partition_choose_anchors(const PartitionIndex *index, Arena *arena, Label label, size_t most,
                              PartitionPlan *plan) {
    NodeList paths = paths_of(index, arena, label);
    uint32_t *sides = ARENA_ZEROED(arena, uint32_t, paths.count);
    for (size_t split = 0; split < MIN(most, PARTITION_MOST_ANCHORS); split++) {
        NodeList parts[1 << PARTITION_MOST_ANCHORS] = {0};
        const NodeList *largest = parts;
        for (size_t i = 0; i < paths.count; i++) {
            VECTOR_PUSH(arena, &parts[sides[i]], paths.items[i]);
            if (parts[sides[i]].count > largest->count)
                largest = &parts[sides[i]];
        }
        Label anchor = best_anchor(index, arena, node_set_of(largest));
        if (anchor == NO_LABEL)
            return;
        VECTOR_PUSH(arena, plan, pair_of(label, anchor));
        for (size_t i = 0; i < paths.count; i++)
            sides[i] |= (uint32_t)partition_path_has(index, paths.items[i], anchor) << split;
    }
}

/* Label -> the queries that end in it. */
static Map count_endings(const TuningInput *input) {
    Map endings = map_in(input->arena);
    const Workload *workload = input->workload;
    for (const Demand *demand = workload->demands.items;
         demand < workload->demands.items + workload->demands.count; demand++) {
        NodeList labels = {0};
        for (size_t i = 0; i < demand->paths.count; i++)
            automaton_labels(input->arena, demand->paths.items[i],
                             demand->paths.items[i]->accepting, &labels);
        for (size_t i = 0; i < labels.count; i++)
            *map_at(&endings, labels.items[i]) += demand->count;
    }
    return endings;
}

static void consider_label(const PartitionIndex *index, const TuningInput *input, Label label,
                           uint64_t queries, Proposal *proposal, PartitionPlan *plan) {
    size_t paths = 0;
    PAIR_SET_EACH_OF (held, &index->labelled, label)
        paths += partition_get(index, pair_value(*held.at))->size;
    size_t mean = index->members.count / labels_count(&input->graph->labels);
    size_t before = plan->count;
    bool split = pair_set_count(&index->anchors, PAIRS_OF(label)) > 0;
    bool hot = split ? queries > 0 : workload_is_frequent(input->workload, queries);
    bool wanted = paths > mean + EXCESS_OF_PATHS || (hot && paths >= PATHS_IF_HOT);
    if (wanted && split)
        PAIR_SET_EACH_OF (anchor, &index->anchors, label)
            VECTOR_PUSH(input->arena, plan, *anchor.at);
    if (wanted && !split)
        partition_choose_anchors(index, input->arena, label, PARTITION_MOST_ANCHORS, plan);
    if (split == (plan->count > before))
        return;
    Text reason = text_format(
        input->arena,
        "%zu label paths end in it, against a mean of %zu, and so do %.1f%% of the queries", paths,
        mean, 100 * workload_share(input->workload, queries));
    VECTOR_PUSH(input->arena, &proposal->changes,
                (Change){split ? "demote" : "promote",
                         label_display(input->arena, &input->graph->labels, label), reason});
}

void partition_propose(const void *current, const TuningInput *input, ProposalList *proposals) {
    const PartitionIndex *index = current;
    if (!input->workload->queries)
        return;
    PartitionPlan *plan = ARENA_NEW(input->arena, PartitionPlan);
    Proposal proposal = {.path = &partition_path, .target = TEXT(""), .plan = plan};
    Map endings = count_endings(input);
    Label last = NO_LABEL;
    PAIR_SET_EACH (held, &index->labelled, 0, pair_of((1U << LABEL_BITS) - 1, NO_ENTRY)) {
        if (pair_key(*held.at) == last)
            continue;
        last = pair_key(*held.at);
        consider_label(index, input, last, map_get(&endings, last), &proposal, plan);
    }
    VECTOR_PUSH(input->arena, proposals, proposal);
}
