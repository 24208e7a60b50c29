#include "index/apex/frequent_paths.h"

/* A regular path with choices has many subpaths; this many of each length and end are counted. */
enum { MOST_VARIANTS = 256 };

typedef struct {
    Arena *arena;
    SubpathCounts found;
    Map entries; /* ApexKey -> its position plus one */
    VECTOR(const Demand *) counted_for;
    const Demand *demand;
    const Automaton *path;
} Counting;

static uint32_t count_key(Counting *counting, ApexKey key) {
    uint64_t *entry = map_at(&counting->entries, pair_of(key.arc, key.shorter));
    if (!*entry) {
        VECTOR_PUSH(counting->arena, &counting->found.keys, key);
        VECTOR_PUSH(counting->arena, &counting->found.counts, 0);
        VECTOR_PUSH(counting->arena, &counting->counted_for, NULL);
        *entry = counting->found.keys.count;
    }
    uint32_t position = (uint32_t)*entry - 1;
    if (counting->counted_for.items[position] != counting->demand)
        counting->found.counts.items[position] += counting->demand->count;
    counting->counted_for.items[position] = counting->demand;
    return position;
}

/* A subpath, and the state at its first label. */
typedef struct {
    uint32_t entry;
    States state;
} Subpath;

typedef VECTOR(Subpath) Subpaths;

static void add_subpaths(Counting *counting, uint32_t shorter, EdgeKind kind, States states,
                         Subpaths *out) {
    const Automaton *path = counting->path;
    for (size_t i = 0; i < path->moves.count; i++) {
        const LabelMove *move = &path->moves.items[i];
        if (!(move->entered & states) || move->test.label == NO_LABEL)
            continue;
        Subpath longer = {count_key(counting, (ApexKey){shorter, arc_of(move->test.label, kind)}),
                          move->entered};
        VECTOR_PUSH(counting->arena, out, longer);
    }
}

/* One length at a time, so that a cut leaves the counts closed under subpaths. A path that goes
 * round a cycle is followed no further than its automaton has states. */
static void count_path(Counting *counting) {
    const Automaton *path = counting->path;
    bool rooted = !path->anywhere && !counting->demand->from_context;
    Subpaths level = {0};
    add_subpaths(counting, NO_ENTRY, EDGE_TREE, ~START, &level);
    if (rooted)
        count_key(counting, apex_label_key(LABEL_DOCUMENT));
    for (uint32_t length = 1;
         length < MIN(APEX_LONGEST_PATH, path->count) && level.count <= MOST_VARIANTS; length++) {
        Subpaths longer = {0};
        for (const Subpath *subpath = level.items; subpath < level.items + level.count; subpath++) {
            for (EdgeKind kind = 0; kind < EDGE_KINDS; kind++)
                add_subpaths(counting, subpath->entry, kind,
                             automaton_previous(path, subpath->state, kind), &longer);
            if (rooted && automaton_previous(path, subpath->state, EDGE_TREE) & START)
                count_key(counting, (ApexKey){subpath->entry, arc_of(LABEL_DOCUMENT, EDGE_TREE)});
        }
        level = longer;
    }
}

SubpathCounts apex_count_subpaths(Arena *arena, const Workload *workload) {
    Counting counting = {.arena = arena, .entries = map_in(arena)};
    for (size_t i = 0; i < workload->demands.count; i++) {
        counting.demand = &workload->demands.items[i];
        for (size_t j = 0; j < counting.demand->paths.count; j++) {
            counting.path = counting.demand->paths.items[j];
            count_path(&counting);
        }
    }
    return counting.found;
}

static void note_change(const TuningInput *input, Proposal *proposal, const char *action,
                        const ApexKey *keys, uint32_t entry, uint64_t count) {
    const Workload *workload = input->workload;
    Text reason =
        text_format(input->arena, "its support is %.2f%% of %llu queries, %s the minimum of %.2f%%",
                    100 * workload_share(workload, count), (unsigned long long)workload->queries,
                    workload_is_frequent(workload, count) ? "which reaches" : "below",
                    100 * workload->min_support);
    VECTOR_PUSH(
        input->arena, &proposal->changes,
        (Change){action, apex_display(input->arena, &input->graph->labels, keys, entry), reason});
}

static void note_changes(const TuningInput *input, Proposal *proposal, const Apex *apex,
                         const SubpathCounts *found) {
    uint64_t *counts = ARENA_ZEROED(input->arena, uint64_t, dictionary_count(&apex->keys));
    uint32_t *held = ARENA_ARRAY(input->arena, uint32_t, found->keys.count);
    for (uint32_t i = 0; i < found->keys.count; i++) {
        ApexKey key = found->keys.items[i];
        bool first_level = key.shorter == NO_ENTRY;
        if (!first_level)
            key.shorter = held[key.shorter];
        held[i] = first_level || key.shorter != NO_ENTRY ? apex_find(apex, key) : NO_ENTRY;
        if (held[i] != NO_ENTRY)
            counts[held[i]] = found->counts.items[i];
        else if (!first_level && workload_is_frequent(input->workload, found->counts.items[i]))
            note_change(input, proposal, "create", found->keys.items, i, found->counts.items[i]);
    }
    PAIR_SET_EVERY (entry, &apex->longer)
        if (!workload_is_frequent(input->workload, counts[pair_value(*entry.at)]))
            note_change(input, proposal, "drop", apex_keys(apex), pair_value(*entry.at),
                        counts[pair_value(*entry.at)]);
}

void apex_propose(const void *current, const TuningInput *input, ProposalList *proposals) {
    const Workload *workload = input->workload;
    if (!workload->queries)
        return;
    SubpathCounts found = apex_count_subpaths(input->arena, workload);
    ApexPlan *plan = ARENA_NEW(input->arena, ApexPlan);
    uint32_t *positions = ARENA_ARRAY(input->arena, uint32_t, found.keys.count);
    size_t nodes = graph_live_count(input->graph);
    Proposal proposal = {.path = &apex_path, .target = TEXT(""), .plan = plan, .bytes = nodes};
    size_t paths = 0;
    for (size_t i = 0; i < found.keys.count; i++) {
        ApexKey key = found.keys.items[i];
        if (!workload_is_frequent(workload, found.counts.items[i]))
            continue;
        paths += key.shorter != NO_ENTRY;
        proposal.benefit += (double)found.counts.items[i] *
                            (arc_kind(key.arc) == EDGE_REFERENCE ? (double)nodes / 256 : 1);
        if (key.shorter != NO_ENTRY)
            key.shorter = positions[key.shorter];
        positions[i] = (uint32_t)plan->count;
        VECTOR_PUSH(input->arena, plan, key);
    }
    proposal.reason =
        text_format(input->arena, "%zu label paths are each in at least %.2f%% of the queries",
                    paths, 100 * workload->min_support);
    note_changes(input, &proposal, current ? current : &(Apex){0}, &found);
    VECTOR_PUSH(input->arena, proposals, proposal);
}
