#include "index/summary/summary.h"

#include "base/sort.h"
#include <assert.h>

void summary_add_node(Summary *summary, const IndexEdit *edit, Label label, uint32_t coarser) {
    uint32_t level = coarser == NO_ENTRY ? 0 : summary_node(summary, coarser)->level + 1;
    SummaryNode *node = table_append(edit->region, &summary->nodes, sizeof *node);
    *node = (SummaryNode){.label = label, .coarser = coarser, .level = level, .similarity = level};
}

static void spread_ahead(Summary *summary, const IndexEdit *edit, uint32_t from, Signature labels) {
    NodeList work = {0};
    for (uint32_t node = from;; node = work.items[--work.count]) {
        if (labels & ~summary_node(summary, node)->ahead) {
            summary_edit(summary, edit, node)->ahead |= labels;
            PAIR_SET_EACH_OF (edge, &summary->parents, node)
                VECTOR_PUSH(edit->arena, &work, arc_end(pair_value(*edge.at)));
        }
        if (!work.count)
            return;
    }
}

bool summary_add_edge(Summary *summary, const IndexEdit *edit, uint32_t from, uint32_t arc) {
    assert(from < summary->nodes.count && arc_end(arc) < summary->nodes.count);
    if (!pair_set_include(edit->region, &summary->children, pair_of(from, arc)))
        return false;
    pair_set_add(edit->region, &summary->parents,
                 pair_of(arc_end(arc), arc_of(from, arc_kind(arc))));
    const SummaryNode *to = summary_node(summary, arc_end(arc));
    spread_ahead(summary, edit, from, to->ahead | signature_of(to->label, SIGNATURE_BITS));
    return true;
}

PairList summary_add_edges(Summary *summary, const IndexEdit *edit, const Map *edges) {
    PairList added = {map_sorted_keys(edges), edges->count, edges->count};
    size_t kept = 0;
    for (size_t i = 0; i < added.count; i++)
        if (summary_add_edge(summary, edit, pair_key(added.items[i]), pair_value(added.items[i])))
            added.items[kept++] = added.items[i];
    added.count = kept;
    return added;
}

void summary_append(Summary *summary, const IndexEdit *edit, uint32_t node, NodeSet nodes) {
    if (!nodes.count)
        return;
    SummaryNode *record = summary_edit(summary, edit, node);
    if (!record->extent.live)
        pair_set_add(edit->region, &summary->labelled, pair_of(record->label, node));
    extent_append(edit, &record->extent, nodes);
}

void summary_append_buckets(Summary *summary, const IndexEdit *edit, const Buckets *buckets) {
    for (size_t i = 0; i < buckets->list.count; i++)
        summary_append(summary, edit, buckets->list.items[i].key,
                       node_set_of(&buckets->list.items[i].nodes));
}

static void remove_edges(const IndexEdit *edit, PairSet *own, PairSet *opposite, uint32_t node) {
    PairList edges = pair_set_copy(edit->arena, own, PAIRS_OF(node));
    for (size_t i = 0; i < edges.count; i++) {
        uint32_t arc = pair_value(edges.items[i]);
        pair_set_remove(edit->region, own, edges.items[i]);
        pair_set_remove(edit->region, opposite, pair_of(arc_end(arc), arc_of(node, arc_kind(arc))));
    }
}

/* An index node that has lost its extent is as new. */
static void vacate(Summary *summary, const IndexEdit *edit, uint32_t node) {
    remove_edges(edit, &summary->children, &summary->parents, node);
    remove_edges(edit, &summary->parents, &summary->children, node);
    SummaryNode *record = summary_edit(summary, edit, node);
    pair_set_remove(edit->region, &summary->labelled, pair_of(record->label, node));
    record->similarity = record->level;
    record->ahead = 0;
    record->overlaps = false;
}

void summary_toggle(Summary *summary, const IndexEdit *edit, uint32_t node, NodeId data_node) {
    SummaryNode *record = summary_edit(summary, edit, node);
    if (!record->extent.live)
        pair_set_add(edit->region, &summary->labelled, pair_of(record->label, node));
    extent_toggle(edit, &record->extent, data_node);
    if (!record->extent.live)
        vacate(summary, edit, node);
}

void summary_forget(Summary *summary, const IndexEdit *edit, const GraphChange *change) {
    NodeList touched = {0};
    for (const NodeRange *range = change->removed.items;
         range < change->removed.items + change->removed.count; range++) {
        Map seen = map_in(edit->arena);
        for (NodeId node = range->first; node < range->end; node++) {
            Label label = graph_label(edit->graph, node);
            if (map_get(&seen, label))
                continue;
            *map_at(&seen, label) = true;
            PAIR_SET_EACH_OF (holder, &summary->labelled, label) {
                size_t dead =
                    extent_count_in(&summary_node(summary, pair_value(*holder.at))->extent, *range);
                if (!dead)
                    continue;
                extent_forget(&summary_edit(summary, edit, pair_value(*holder.at))->extent, dead);
                VECTOR_PUSH(edit->arena, &touched, pair_value(*holder.at));
            }
        }
    }
    NodeSet nodes = node_set_sort(edit->arena, &touched);
    for (size_t i = 0; i < nodes.count; i++) {
        Extent *extent = &summary_edit(summary, edit, nodes.ids[i])->extent;
        extent_tidy(edit, extent);
        if (!extent->live)
            vacate(summary, edit, nodes.ids[i]);
    }
}

typedef struct {
    uint32_t node;
    uint32_t distance;
    States states;
} Arrival;

typedef struct {
    const Summary *summary;
    Walk *walk;
    Match *match;
    Map reached; /* index node -> states */
    VECTOR(Arrival) queue;
    PairList *accepted;
} Run;

static void arrive(Run *run, Arrival arrival) {
    run->match->visited++;
    if (!arrival.states)
        return;
    States accepting = run->match->automaton->accepting;
    States *reached = map_at(&run->reached, arrival.node);
    if (arrival.states & accepting && !(*reached & accepting))
        VECTOR_PUSH(run->walk->arena, run->accepted, pair_of(arrival.node, arrival.distance));
    arrival.states &= ~*reached;
    *reached |= arrival.states;
    if (arrival.states)
        VECTOR_PUSH(run->walk->arena, &run->queue, arrival);
}

static void start_run(Run *run, double limit) {
    const Automaton *automaton = run->match->automaton;
    if (!automaton->anywhere) {
        PAIR_SET_EACH_OF (root, &run->summary->labelled, LABEL_DOCUMENT)
            arrive(run, (Arrival){pair_value(*root.at), 0, START});
        return;
    }
    States first = automaton->states[0].next[EDGE_TREE] & ~START;
    NodeList labels = {0};
    bool named = automaton_labels(run->walk->arena, automaton, first, &labels);
    for (size_t i = 0; i < (named ? labels.count : 1); i++) {
        PAIR_SET_EACH (holder, &run->summary->labelled, named ? pair_of(labels.items[i], 0) : 0,
                       named ? pair_of(labels.items[i], NO_ENTRY) : UINT64_MAX) {
            if ((double)run->match->visited > limit)
                return;
            arrive(run, (Arrival){pair_value(*holder.at), 0,
                                  first & automaton_admits(automaton, pair_key(*holder.at))});
        }
    }
}

/* Breadth first, so a node is first accepted by its shortest match. */
bool summary_run(const Summary *summary, Walk *walk, Match *match, double limit,
                 PairList *accepted) {
    const Automaton *automaton = match->automaton;
    const Signature *needs = automaton_needs(walk->arena, automaton, SIGNATURE_BITS);
    Run run = {summary, walk, match, map_in(walk->arena), {0}, accepted};
    start_run(&run, limit);
    for (size_t i = 0; i < run.queue.count && (double)match->visited <= limit; i++) {
        Arrival from = run.queue.items[i];
        States next[EDGE_KINDS] = {automaton_next(automaton, from.states, EDGE_TREE),
                                   automaton_next(automaton, from.states, EDGE_REFERENCE)};
        if (!(next[EDGE_TREE] | next[EDGE_REFERENCE]) ||
            !automaton_may_match(needs, from.states, summary_node(summary, from.node)->ahead))
            continue;
        PAIR_SET_EACH_OF (edge, &summary->children, from.node) {
            uint32_t arc = pair_value(*edge.at);
            if (!next[arc_kind(arc)])
                continue;
            States states = next[arc_kind(arc)] &
                            automaton_admits(automaton, summary_node(summary, arc_end(arc))->label);
            arrive(&run, (Arrival){arc_end(arc), from.distance + 1, states & ~START});
            task_tick(walk->arena->task, 4);
        }
    }
    return (double)match->visited <= limit;
}

void summary_save(const Summary *summary, ImageWriter *writer) {
    for (uint32_t node = 0; node < summary->nodes.count; node++) {
        const SummaryNode *record = summary_node(summary, node);
        encode_number(&writer->out, record->similarity);
        encode_number(&writer->out, record->overlaps);
        image_put_extent(writer, &record->extent);
    }
    encode_number(&writer->out, summary->children.count);
    PAIR_SET_EVERY (edge, &summary->children) {
        encode_number(&writer->out, pair_key(*edge.at));
        encode_number(&writer->out, pair_value(*edge.at));
    }
}

void summary_load(Summary *summary, ImageReader *reader) {
    const IndexEdit *edit = reader->edit;
    for (uint32_t node = 0; node < summary->nodes.count; node++) {
        SummaryNode *record = summary_edit(summary, edit, node);
        uint32_t similarity = decode_below(&reader->in, (uint64_t)record->level + 1);
        record->overlaps = decode_below(&reader->in, 2);
        image_get_extent(reader, &record->extent);
        if (!record->extent.live)
            continue;
        if (record->label == NO_LABEL)
            decode_fail(&reader->in);
        record->similarity = similarity;
        pair_set_add(edit->region, &summary->labelled, pair_of(record->label, node));
    }
    for (uint64_t edges = decode_number(&reader->in); edges; edges--) {
        uint32_t from = decode_below(&reader->in, summary->nodes.count);
        uint32_t arc = decode_below(&reader->in, 2 * (uint64_t)summary->nodes.count);
        if (summary_node(summary, from)->extent.live &&
            summary_node(summary, arc_end(arc))->extent.live)
            summary_add_edge(summary, edit, from, arc);
    }
}

static void verify_edge(const Summary *summary, Walk *walk, const PairList *members, Pair edge,
                        EdgeKind kind) {
    for (size_t from = pair_list_seek(members, pair_of(pair_key(edge), 0));
         from < members->count && pair_key(members->items[from]) == pair_key(edge); from++) {
        for (size_t to = pair_list_seek(members, pair_of(pair_value(edge), 0));
             to < members->count && pair_key(members->items[to]) == pair_value(edge); to++) {
            Pair summarised = pair_of(pair_value(members->items[from]),
                                      arc_of(pair_value(members->items[to]), kind));
            access_path_require(walk, pair_set_contains(&summary->children, summarised),
                                "every edge of the data has one in the index");
        }
    }
}

PairList summary_verify(const Summary *summary, Walk *walk) {
    const Graph *graph = walk->graph;
    PairList members = {0};
    for (uint32_t node = 0; node < summary->nodes.count; node++) {
        const SummaryNode *record = summary_node(summary, node);
        NodeSet nodes = extent_read(walk->arena, graph, &record->extent, graph_all(graph));
        access_path_require(
            walk,
            nodes.count == record->extent.live &&
                (nodes.count > 0) ==
                    pair_set_contains(&summary->labelled, pair_of(record->label, node)),
            "extents know their size");
        for (size_t i = 0; i < nodes.count; i++) {
            access_path_require(walk, graph_label(graph, nodes.ids[i]) == record->label,
                                "an extent has one label");
            VECTOR_PUSH(walk->arena, &members, pair_of(nodes.ids[i], node));
        }
    }
    sort_64(walk->arena, members.items, members.count);
    LabelTest any = label_test_kinds(VERTEX_KINDS);
    NodeSet vertices = axis_scan(walk, graph_all(graph), &any);
    for (size_t i = 0, at = 0; i < vertices.count; i++) {
        NodeId node = vertices.ids[i];
        while (at < members.count && pair_key(members.items[at]) < node)
            at++;
        access_path_require(walk, at < members.count && pair_key(members.items[at]) == node,
                            "every vertex is in an extent");
        verify_edge(summary, walk, &members, pair_of(graph->parents[node], node), EDGE_TREE);
    }
    PAIR_SET_EVERY (edge, &graph->targets)
        verify_edge(summary, walk, &members, *edge.at, EDGE_REFERENCE);
    PAIR_SET_EVERY (edge, &summary->children) {
        const SummaryNode *to = summary_node(summary, arc_end(pair_value(*edge.at)));
        access_path_require(walk,
                            !((to->ahead | signature_of(to->label, SIGNATURE_BITS)) &
                              ~summary_node(summary, pair_key(*edge.at))->ahead),
                            "signatures cover what lies ahead");
    }
    return members;
}

void summary_describe(const Summary *summary, Json *json) {
    json_integer(json, "nodes", summary->labelled.count);
    json_integer(json, "edges", summary->children.count);
}
