#include "index/signature/signature.h"

#include "base/versioned/table.h"
#include "index/paths/traversal.h"
#include "index/scan/scan.h"

/* Walking a smaller subtree costs less than looking its signature up. */
enum { LARGE_SUBTREE = 24 };

typedef struct {
    Signature below;
    Signature reachable;
} Record;

typedef struct {
    unsigned bits;
    NodeId covered;
    PairSet places; /* node -> its record */
    Table records;
} Signatures;

static const Record *record_of(const Signatures *index, NodeId node, uint32_t *place) {
    return pair_set_find(&index->places, node, place)
               ? table_get(&index->records, *place, sizeof(Record))
               : NULL;
}

static Signature own_bit(const Signatures *index, const Graph *graph, NodeId node) {
    return graph_is(graph, node, VERTEX_KINDS) ? signature_of(graph_label(graph, node), index->bits)
                                               : 0;
}

static void add_record(Signatures *index, const IndexEdit *edit, Record record) {
    *(Record *)table_append(edit->region, &index->records, sizeof record) = record;
}

typedef struct {
    NodeId node;
    Signature below;
} Open;

static void add_subtrees(Signatures *index, const IndexEdit *edit, NodeRange range) {
    const Graph *graph = edit->graph;
    VECTOR(Open) open = {0};
    PairList places = {0};
    PairCursor referred = pair_set_seek(&graph->sources, pair_of(range.first, 0));
    NodeList targets = {0}; /* the open nodes that are referred to */
    for (NodeId node = range.first; node < range.end;) {
        VECTOR_PUSH(edit->arena, &open, (Open){node, 0});
        if (referred.at && pair_key(*referred.at) < node)
            pair_cursor_skip(&referred, pair_of(node, 0));
        if (pair_cursor_has_key(&referred, node))
            VECTOR_PUSH(edit->arena, &targets, node);
        for (node++; open.count && graph->ends[open.items[open.count - 1].node] == node;) {
            Open done = open.items[--open.count];
            bool is_target = targets.count && targets.items[targets.count - 1] == done.node;
            targets.count -= is_target;
            if (open.count)
                open.items[open.count - 1].below |= done.below | own_bit(index, graph, done.node);
            if (!is_target && node - done.node < LARGE_SUBTREE)
                continue;
            VECTOR_PUSH(edit->arena, &places, pair_of(done.node, index->records.count));
            add_record(index, edit, (Record){done.below, done.below});
        }
    }
    pair_set_add_all(edit->region, &index->places, places.items, places.count);
}

static Signature through(const Signatures *index, const Graph *graph, NodeId target) {
    uint32_t place;
    const Record *record = record_of(index, target, &place);
    return own_bit(index, graph, target) | (record ? record->reachable : 0);
}

/* Gives a record to an older node with a small subtree that has just become a target. Spreading
 * stops at a record that has the labels already. So the new record must start with all that is
 * reachable below it, and `work` gets those labels to pass on to the node's ancestors. */
static void add_target(Signatures *index, const IndexEdit *edit, NodeId target, PairList *work) {
    const Graph *graph = edit->graph;
    uint32_t place;
    if (record_of(index, target, &place))
        return;
    Record record = {0};
    for (NodeId node = target + 1; node < graph->ends[target]; node++) {
        record.below |= own_bit(index, graph, node);
        record.reachable |= through(index, graph, node);
    }
    PAIR_SET_EACH (edge, &graph->targets, pair_of(target, 0),
                   pair_of(graph->ends[target] - 1, NO_NODE))
        record.reachable |= through(index, graph, pair_value(*edge.at));
    pair_set_add(edit->region, &index->places, pair_of(target, index->records.count));
    add_record(index, edit, record);
    VECTOR_PUSH(edit->arena, work, pair_of(graph->parents[target], record.reachable));
}

/* `work` has pairs of a node and labels that it reaches. */
static void spread(Signatures *index, const IndexEdit *edit, PairList *work) {
    const Graph *graph = edit->graph;
    while (work->count) {
        Pair next = work->items[--work->count];
        Signature labels = pair_value(next);
        for (NodeId node = pair_key(next); node != NO_NODE; node = graph->parents[node]) {
            uint32_t place;
            const Record *record = record_of(index, node, &place);
            if (!record)
                continue;
            if (!(labels & ~record->reachable))
                break;
            ((Record *)table_edit(edit->region, &index->records, place, sizeof *record))
                ->reachable |= labels;
            PAIR_SET_EACH_OF (edge, &graph->sources, node)
                VECTOR_PUSH(edit->arena, work, pair_of(pair_value(*edge.at), labels));
        }
        task_tick(edit->arena->task, 16);
    }
}

static void update_signatures(void *state, IndexEdit *edit, const GraphChange *change) {
    Signatures *index = state;
    const Graph *graph = edit->graph;
    NodeRange rest = {index->covered, graph->count};
    for (NodeRange live; graph_next_live(graph, &rest, &live);)
        add_subtrees(index, edit, live);
    PairList edges =
        pair_set_copy(edit->arena, &graph->targets, pair_of(index->covered, 0), UINT64_MAX);
    PairList work = {0};
    for (size_t i = 0; i < change->added.count; i++) {
        add_target(index, edit, pair_value(change->added.items[i]), &work);
        VECTOR_PUSH(edit->arena, &edges, change->added.items[i]);
    }

    for (size_t i = 0; i < edges.count; i++) {
        VECTOR_PUSH(
            edit->arena, &work,
            pair_of(pair_key(edges.items[i]), through(index, graph, pair_value(edges.items[i]))));
        spread(index, edit, &work);
    }
    index->covered = graph->count;
}

static bool build_signatures(void *state, IndexEdit *edit, const void *plan, const void *previous) {
    (void)previous;
    ((Signatures *)state)->bits = plan ? ((const SignaturePlan *)plan)->bits : SIGNATURE_BITS;
    update_signatures(state, edit, &(GraphChange){0});
    return true;
}

typedef struct {
    const Signatures *index;
    const Signature *needs;
    bool crosses;
} Pruning;

static bool skips(void *context, NodeId node, States states) {
    const Pruning *pruning = context;
    uint32_t place;
    const Record *record = record_of(pruning->index, node, &place);
    return record && !automaton_may_match(pruning->needs, states,
                                          pruning->crosses ? record->reachable : record->below);
}

/* From the document nodes, a scan for the first label outruns a sweep that skips. */
static bool estimate_signatures(const void *state, Walk *walk, const Question *question,
                                Estimate *estimate) {
    (void)state, (void)walk;
    if (!question->automaton)
        return false;
    *estimate = (Estimate){scan_cost(question) *
                               (question->automaton->anywhere || question->pattern ? 2 : 0.5),
                           question->range.end - question->range.first, NULL};
    return true;
}

static NodeParts answer_signatures(const void *state, Walk *walk, const Question *question,
                                   const Estimate *estimate) {
    (void)estimate;
    const Signatures *index = state;
    Pruning pruning = {index, automaton_needs(walk->arena, question->automaton, index->bits),
                       question->automaton->crosses};
    Pruner pruner = {skips, &pruning, LARGE_SUBTREE};
    return node_parts_of(walk->arena, traversal_run(walk, question->automaton,
                                                    scan_origins(walk, question), &pruner));
}

static void propose_signatures(const void *current, const TuningInput *input,
                               ProposalList *proposals) {
    (void)current;
    const Workload *workload = input->workload;
    size_t nodes = graph_live_count(input->graph);
    uint64_t count = 0;
    for (const Demand *demand = workload->demands.items;
         demand < workload->demands.items + workload->demands.count; demand++) {
        bool roams = false;
        for (size_t i = 0; i < demand->paths.count; i++) {
            const Automaton *path = demand->paths.items[i];
            roams |= (demand->from_context || (path->crosses && !path->anywhere)) &&
                     automaton_longest(path, path->accepting) == UNBOUNDED;
        }
        count += roams ? demand->count : 0;
    }
    if (!workload_is_frequent(workload, count))
        return;
    Text reason = text_format(input->arena,
                              "%.1f%% of the queries follow paths of any length through the data",
                              100 * workload_share(workload, count));
    VECTOR_PUSH(input->arena, proposals,
                (Proposal){.path = &signature_path,
                           .target = TEXT(""),
                           .benefit = (double)count * (double)nodes / 16,
                           .bytes = nodes,
                           .reason = reason});
}

/* Working the signatures out again is as quick as reading them would be. */
static void save_signatures(const void *state, ImageWriter *writer) {
    encode_number(&writer->out, ((const Signatures *)state)->bits - 1);
}

static bool load_signatures(void *state, ImageReader *reader) {
    ((Signatures *)state)->bits = decode_below(&reader->in, SIGNATURE_BITS) + 1;
    return true;
}

static void verify_signatures(const void *state, Walk *walk) {
    const Signatures *index = state;
    const Graph *graph = walk->graph;
    NodeRange rest = graph_all(graph);
    for (NodeRange live; graph_next_live(graph, &rest, &live);) {
        for (NodeId node = live.first; node < live.end; node++) {
            uint32_t place;
            const Record *own = record_of(index, node, &place);
            access_path_require(walk, own || graph->ends[node] - node < LARGE_SUBTREE,
                                "every large subtree has a signature");
            Record shown = {own_bit(index, graph, node) | (own ? own->below : 0),
                            through(index, graph, node)};
            PAIR_SET_EACH_OF (edge, &graph->targets, node) {
                Signature reached = through(index, graph, pair_value(*edge.at));
                access_path_require(walk,
                                    record_of(index, pair_value(*edge.at), &place) &&
                                        !(own && reached & ~own->reachable),
                                    "signatures cover what references reach");
                shown.reachable |= reached;
            }
            const Record *above = NULL;
            for (NodeId up = graph->parents[node]; up != NO_NODE && !above; up = graph->parents[up])
                above = record_of(index, up, &place);
            access_path_require(
                walk,
                !above || !((shown.below & ~above->below) | (shown.reachable & ~above->reachable)),
                "a signature covers the nodes below");
        }
    }
}

static void describe_signatures(const void *state, const Graph *graph, const IndexSet *indexes,
                                Json *json) {
    (void)graph, (void)indexes;
    const Signatures *index = state;
    json_integer(json, "bits", index->bits);
    json_integer(json, "signatures", index->records.count);
}

const AccessPath signature_path = {
    .name = "signature",
    .state_size = sizeof(Signatures),
    .traits = PATH_UNTUNED | PATH_LINGERS,
    .estimate = estimate_signatures,
    .answer = answer_signatures,
    .build = build_signatures,
    .update = update_signatures,
    .propose = propose_signatures,
    .save = save_signatures,
    .load = load_signatures,
    .verify = verify_signatures,
    .describe = describe_signatures,
};
