#include "index/apex/frequent_paths.h"
#include "index/apex/hash_tree.h"
#include "index/partition/lending.h"
#include <math.h>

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
         length < MIN(CHAIN_MOST_LABELS, path->count) && level.count <= MOST_VARIANTS; length++) {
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
                        const LabelChain *chain, uint64_t count) {
    const Workload *workload = input->workload;
    Text reason =
        text_format(input->arena, "its support is %.2f%% of %llu queries, %s the minimum of %.2f%%",
                    100 * workload_share(workload, count), (unsigned long long)workload->queries,
                    workload_is_frequent(workload, count) ? "which reaches" : "below",
                    100 * workload->min_support);
    VECTOR_PUSH(
        input->arena, &proposal->changes,
        (Change){action, chain_display(input->arena, &input->graph->labels, chain), reason});
}

bool apex_serves(const Workload *workload, const Demand *demand, const Automaton *path) {
    bool named = true;
    for (size_t i = 0; i < path->moves.count; i++)
        named &= path->moves.items[i].test.label != NO_LABEL;
    return named && !demand->from_context && workload_is_frequent(workload, demand->count) &&
           automaton_longest(path, path->accepting) < CHAIN_MOST_LABELS;
}

/* A path in the tree saves nothing, since the partition index has it. A query's paths share their
 * first steps, so only its dearest counts. */
static double visits_saved(const TuningInput *input, const Demand *demand) {
    Walk walk = {.graph = input->graph, .arena = input->arena};
    double saved = 0;
    for (size_t i = 0; i < demand->paths.count; i++) {
        const Automaton *path = demand->paths.items[i];
        if (path->crosses && apex_serves(input->workload, demand, path))
            saved =
                fmax(saved, partition_cost_of_stepping(input->indexes, &walk, path) - path->count);
    }
    return saved;
}

/* An extent has no more nodes than its last label, and seldom more than its rarest. */
static size_t guess_bytes(const TuningInput *input, const LabelChain *chain) {
    Walk walk = {.graph = input->graph, .arena = input->arena};
    size_t nodes = chain_crosses(chain) ? SIZE_MAX : 0;
    for (uint32_t position = 0; position < chain->length && nodes; position++)
        if (chain_label(chain, position) != LABEL_DOCUMENT) {
            size_t count =
                partition_label_count(input->indexes, &walk, chain_label(chain, position));
            nodes = MIN(nodes, count);
        }
    return sizeof(ApexEntry) + nodes * sizeof(NodeId);
}

void apex_propose(const void *current, const TuningInput *input, ProposalList *proposals) {
    const Workload *workload = input->workload;
    if (!workload->queries)
        return;
    const Apex *apex = current ? current : &(Apex){0};
    SubpathCounts found = apex_count_subpaths(input->arena, workload);
    ApexPlan *plan = ARENA_NEW(input->arena, ApexPlan);
    Proposal proposal = {.path = &apex_path, .target = TEXT(""), .plan = plan};
    uint64_t *counts = ARENA_ZEROED(input->arena, uint64_t, apex->entries.count);
    for (uint32_t i = 0; i < found.keys.count; i++) {
        LabelChain chain = apex_chain(found.keys.items, i);
        uint32_t held = apex_find(apex, &chain);
        if (held != NO_ENTRY)
            counts[held] = found.counts.items[i];
        if (chain.length < 2 || !workload_is_frequent(workload, found.counts.items[i]))
            continue;
        VECTOR_PUSH(input->arena, plan, chain);
        if (held != NO_ENTRY)
            continue;
        note_change(input, &proposal, "create", &chain, found.counts.items[i]);
        proposal.bytes += guess_bytes(input, &chain);
    }
    for (uint32_t held = 0; held < apex->entries.count; held++) {
        if (!apex_entry(apex, held)->required || workload_is_frequent(workload, counts[held]))
            continue;
        LabelChain chain = apex_chain(apex_keys(apex), held);
        note_change(input, &proposal, "drop", &chain, counts[held]);
        proposal.freed_bytes += extent_bytes(&apex_entry(apex, held)->extent);
    }
    for (size_t i = 0; i < workload->demands.count; i++)
        proposal.benefit += (double)workload->demands.items[i].count *
                            visits_saved(input, &workload->demands.items[i]);
    proposal.reason = text_format(input->arena,
                                  "%zu label paths are each in at least %.2f%% of the queries, "
                                  "which saves those about %.0f node visits",
                                  plan->count, 100 * workload->min_support, proposal.benefit);
    VECTOR_PUSH(input->arena, proposals, proposal);
}
