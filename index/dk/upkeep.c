#include "index/dk/upkeep.h"

#include "base/sort.h"
#include "index/dk/construction.h"

typedef struct {
    Dk *dk;
    const IndexEdit *edit;
    size_t probes;     /* of extents, in search of data nodes */
    uint32_t *holders; /* each data node's index node plus one, made once probes cost more */
} Upkeep;

static uint32_t holder_of(Upkeep *upkeep, NodeId node) {
    enum { NODES_PER_PROBE = 16 };
    const Summary *summary = &upkeep->dk->summary;
    const Graph *graph = upkeep->edit->graph;
    if (upkeep->probes * NODES_PER_PROBE < graph->count) {
        PAIR_SET_EACH_OF (holder, &summary->labelled, graph_label(graph, node)) {
            upkeep->probes++;
            if (extent_contains(&summary_node(summary, pair_value(*holder.at))->extent, node))
                return pair_value(*holder.at);
        }
    }
    if (!upkeep->holders) {
        upkeep->holders = ARENA_ZEROED(upkeep->edit->arena, uint32_t, graph->count);
        PAIR_SET_EVERY (holder, &summary->labelled) {
            NodeSet nodes = extent_read(upkeep->edit->arena, graph,
                                        &summary_node(summary, pair_value(*holder.at))->extent,
                                        graph_all(graph));
            for (size_t i = 0; i < nodes.count; i++)
                upkeep->holders[nodes.ids[i]] = pair_value(*holder.at) + 1;
        }
    }
    if (!upkeep->holders[node])
        task_fail(upkeep->edit->arena->task, ERROR_DAMAGED, "D(k) lacks a node of the data");
    return upkeep->holders[node] - 1;
}

static void lower(const Upkeep *upkeep, uint32_t node, uint32_t similarity) {
    Summary *summary = &upkeep->dk->summary;
    if (summary_node(summary, node)->similarity <= similarity)
        return;
    PairList queue = {0};
    VECTOR_PUSH(upkeep->edit->arena, &queue, pair_of(node, similarity));
    for (size_t i = 0; i < queue.count; i++) {
        Pair next = queue.items[i];
        if (summary_node(summary, pair_key(next))->similarity <= pair_value(next))
            continue;
        summary_edit(summary, upkeep->edit, pair_key(next))->similarity = pair_value(next);
        PAIR_SET_EACH_OF (edge, &summary->children, pair_key(next))
            VECTOR_PUSH(upkeep->edit->arena, &queue,
                        pair_of(arc_end(pair_value(*edge.at)), pair_value(next) + 1));
    }
    upkeep->dk->worn = true;
}

typedef struct {
    const Summary *summary;
    Arena *arena;
    long fuel;
} PathSearch;

/* How far back, up to `most` edges, each label path that ends with the edge `arc` is matched by one
 * that ends at a node of `known`. Out of fuel, it settles for less. */
static uint32_t matched_length(PathSearch *search, uint32_t arc, NodeSet known, uint32_t most) {
    const Summary *summary = search->summary;
    if (!most)
        return 0;
    Label label = summary_node(summary, arc_end(arc))->label;
    NodeList alike = {0};
    for (size_t i = 0; i < known.count; i++) {
        PAIR_SET_EACH_OF (edge, &summary->parents, known.ids[i]) {
            uint32_t other = pair_value(*edge.at);
            if (other == arc)
                return most;
            if (--search->fuel < 0)
                return 0;
            if (arc_kind(other) == arc_kind(arc) &&
                summary_node(summary, arc_end(other))->label == label)
                VECTOR_PUSH(search->arena, &alike, arc_end(other));
        }
    }
    if (!alike.count)
        return 0;
    NodeSet earlier = node_set_sort(search->arena, &alike);
    uint32_t further = most - 1;
    PAIR_SET_EACH_OF (edge, &summary->parents, arc_end(arc))
        further = matched_length(search, pair_value(*edge.at), earlier, further);
    return further + 1;
}

static void add_edge(Upkeep *upkeep, Pair edge) {
    enum { FUEL = 2048 };
    Summary *summary = &upkeep->dk->summary;
    uint32_t from = holder_of(upkeep, pair_key(edge));
    uint32_t to = holder_of(upkeep, pair_value(edge));
    if (pair_set_contains(&summary->children, pair_of(from, arc_of(to, EDGE_REFERENCE))))
        return;
    uint32_t most =
        MIN(summary_node(summary, to)->similarity, summary_node(summary, from)->similarity + 1);
    PathSearch search = {summary, upkeep->edit->arena, FUEL};
    uint32_t similarity =
        matched_length(&search, arc_of(from, EDGE_REFERENCE), (NodeSet){&to, 1}, most);
    summary_add_edge(summary, upkeep->edit, from, arc_of(to, EDGE_REFERENCE));
    lower(upkeep, to, similarity);
}

/* A node that lost a reference may have lost any of its paths, so its extent keeps no promise. */
void dk_update(void *state, const IndexEdit *edit, const GraphChange *change) {
    Upkeep upkeep = {.dk = state, .edit = edit};
    Summary *summary = &upkeep.dk->summary;
    summary_forget(summary, edit, change);
    PairList edges = change->first_new < edit->graph->count
                         ? dk_add_subgraph(upkeep.dk, edit, change->first_new)
                         : (PairList){0};
    for (size_t i = 0; i < edges.count; i++)
        lower(&upkeep, arc_end(pair_value(edges.items[i])),
              summary_node(summary, pair_key(edges.items[i]))->similarity + 1);
    for (size_t i = 0; i < change->orphaned.count; i++)
        lower(&upkeep, holder_of(&upkeep, change->orphaned.items[i]), 0);
    for (size_t i = 0; i < change->added.count; i++)
        add_edge(&upkeep, change->added.items[i]);
}
