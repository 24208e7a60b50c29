#include "index/dk/construction.h"

#include "base/sort.h"

typedef struct {
    Dk *dk;
    const IndexEdit *edit;
    NodeId first;
    NodeSet vertices;
    uint32_t *classes; /* of each node from `first` on */
    NodeList key;
    Map required;  /* label -> its requirement plus one */
    Map by_parent; /* class and its parent's class -> the next class plus one, without references */
} Construction;

static uint32_t *class_of(const Construction *construction, NodeId node) {
    return &construction->classes[node - construction->first];
}

static uint32_t cut_back(const Summary *summary, uint32_t node, uint32_t level) {
    while (summary_node(summary, node)->level > level)
        node = summary_node(summary, node)->coarser;
    return node;
}

static uint32_t intern_class(Construction *construction, Label label) {
    Dk *dk = construction->dk;
    uint32_t coarser = construction->key.items[0];
    uint32_t node = refinement_intern(construction->edit->region, &dk->classes,
                                      construction->edit->arena, &construction->key);
    if (node == dk->summary.nodes.count)
        summary_add_node(&dk->summary, construction->edit, label, coarser);
    return node;
}

static uint32_t required(Construction *construction, Label label) {
    uint64_t known = map_get(&construction->required, label);
    if (!known)
        known = *map_at(&construction->required, label) =
            1 + MAX(construction->dk->least, dk_requirement(&construction->dk->broadcast, label));
    return (uint32_t)known - 1;
}

static Construction begin(Dk *dk, const IndexEdit *edit, NodeId first) {
    const Graph *graph = edit->graph;
    LabelTest any = label_test_kinds(VERTEX_KINDS);
    NodeSet vertices = axis_scan(&(Walk){.graph = graph, .arena = edit->arena},
                                 (NodeRange){first, graph->count}, &any);
    return (Construction){dk,
                          edit,
                          first,
                          vertices,
                          ARENA_ARRAY(edit->arena, uint32_t, graph->count - first),
                          {0},
                          map_in(edit->arena),
                          map_in(edit->arena)};
}

static void start_from_labels(Construction *construction) {
    Arena *arena = construction->edit->arena;
    Map known = map_in(arena);
    for (size_t i = 0; i < construction->vertices.count; i++) {
        NodeId node = construction->vertices.ids[i];
        Label label = graph_label(construction->edit->graph, node);
        if (!map_get(&known, label)) {
            VECTOR_PUSH(arena, &construction->key, NO_ENTRY);
            VECTOR_PUSH(arena, &construction->key, label);
            *map_at(&known, label) = 1 + (uint64_t)intern_class(construction, label);
        }
        *class_of(construction, node) = (uint32_t)map_get(&known, label) - 1;
    }
}

/* Demotes what is finer than required. */
static void start_from_index(Construction *construction, const Dk *previous) {
    const IndexEdit *edit = construction->edit;
    Dk *dk = construction->dk;
    for (uint32_t node = 0; node < previous->summary.nodes.count; node++) {
        const SummaryNode *old = summary_node(&previous->summary, node);
        dictionary_intern(edit->region, &dk->classes, dictionary_text(&previous->classes, node));
        summary_add_node(&dk->summary, edit, old->label, old->coarser);
        if (!old->extent.live)
            continue;
        uint32_t kept = cut_back(&dk->summary, node, required(construction, old->label));
        NodeSet nodes = extent_read(edit->arena, edit->graph, &old->extent, graph_all(edit->graph));
        for (size_t i = 0; i < nodes.count; i++)
            *class_of(construction, nodes.ids[i]) = kept;
    }
}

static uint32_t split(Construction *construction, NodeId node, uint32_t level,
                      PairCursor *referrers) {
    Arena *arena = construction->edit->arena;
    const Summary *summary = &construction->dk->summary;
    NodeId parent = construction->edit->graph->parents[node];
    uint32_t own = *class_of(construction, node);
    pair_cursor_skip(referrers, pair_of(node, construction->first));
    bool only_child = parent != NO_NODE && !pair_cursor_has_key(referrers, node);
    Pair family = only_child ? pair_of(own, *class_of(construction, parent)) : 0;
    if (only_child && map_get(&construction->by_parent, family))
        return (uint32_t)map_get(&construction->by_parent, family) - 1;
    VECTOR_PUSH(arena, &construction->key, own);
    if (parent != NO_NODE)
        VECTOR_PUSH(
            arena, &construction->key,
            arc_of(cut_back(summary, *class_of(construction, parent), level - 1), EDGE_TREE));
    for (; pair_cursor_has_key(referrers, node); pair_cursor_next(referrers))
        VECTOR_PUSH(arena, &construction->key,
                    arc_of(cut_back(summary, *class_of(construction, pair_value(*referrers->at)),
                                    level - 1),
                           EDGE_REFERENCE));
    uint32_t finer = intern_class(construction, summary_node(summary, own)->label);
    if (only_child)
        *map_at(&construction->by_parent, family) = 1 + (uint64_t)finer;
    return finer;
}

static void promote(Construction *construction) {
    const Graph *graph = construction->edit->graph;
    NodeId *wanting = arena_copy(construction->edit->arena, construction->vertices.ids,
                                 construction->vertices.count, sizeof(NodeId));
    size_t count = construction->vertices.count;
    for (uint32_t level = 1; count; level++) {
        PairCursor referrers = pair_set_seek(&graph->sources, pair_of(construction->first, 0));
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            NodeId node = wanting[i];
            if (required(construction, graph_label(graph, node)) < level)
                continue;
            wanting[kept++] = node;
            if (summary_node(&construction->dk->summary, *class_of(construction, node))->level <
                level)
                *class_of(construction, node) = split(construction, node, level, &referrers);
        }
        task_tick(construction->edit->arena->task, count);
        count = kept;
    }
}

static PairList finish(const Construction *construction) {
    const IndexEdit *edit = construction->edit;
    const Graph *graph = edit->graph;
    Buckets buckets = buckets_in(edit->arena);
    Map edges = map_in(edit->arena);
    for (size_t i = 0; i < construction->vertices.count; i++) {
        NodeId node = construction->vertices.ids[i];
        buckets_add(&buckets, *class_of(construction, node), node);
        if (graph->parents[node] != NO_NODE)
            summary_note_edge(&edges, *class_of(construction, graph->parents[node]),
                              arc_of(*class_of(construction, node), EDGE_TREE));
    }
    PAIR_SET_EACH (edge, &graph->targets, pair_of(construction->first, 0), UINT64_MAX)
        if (pair_value(*edge.at) >= construction->first)
            summary_note_edge(
                &edges, *class_of(construction, pair_key(*edge.at)),
                arc_of(*class_of(construction, pair_value(*edge.at)), EDGE_REFERENCE));
    summary_append_buckets(&construction->dk->summary, edit, &buckets);
    return summary_add_edges(&construction->dk->summary, edit, &edges);
}

PairList dk_add_subgraph(Dk *dk, const IndexEdit *edit, NodeId first) {
    Construction construction = begin(dk, edit, first);
    start_from_labels(&construction);
    promote(&construction);
    return finish(&construction);
}

/* Pairs of a label and the label of one of its parents or referrers, sorted. */
static PairList label_graph(const Construction *construction) {
    const Graph *graph = construction->edit->graph;
    Arena *arena = construction->edit->arena;
    Map seen = map_in(arena);
    for (size_t i = 0; i < construction->vertices.count; i++) {
        NodeId node = construction->vertices.ids[i];
        if (graph->parents[node] != NO_NODE)
            summary_note_edge(&seen, graph_label(graph, node),
                              graph_label(graph, graph->parents[node]));
    }
    PAIR_SET_EVERY (edge, &graph->sources)
        summary_note_edge(&seen, graph_label(graph, pair_key(*edge.at)),
                          graph_label(graph, pair_value(*edge.at)));
    return (PairList){map_sorted_keys(&seen), seen.count, seen.count};
}

/* From the highest requirement down, so each label is settled when it is first met. */
static void broadcast(const Construction *construction, const PairList *requirements) {
    const IndexEdit *edit = construction->edit;
    PairSet *settled = &construction->dk->broadcast;
    PairList edges = requirements->count ? label_graph(construction) : (PairList){0};
    NodeList labels = {0};
    for (uint32_t similarity = DK_MOST_SIMILARITY; similarity > 0; similarity--) {
        for (size_t i = 0; i < requirements->count; i++)
            if (pair_value(requirements->items[i]) == similarity)
                VECTOR_PUSH(edit->arena, &labels, pair_key(requirements->items[i]));
        NodeList parents = {0};
        for (size_t i = 0; i < labels.count; i++) {
            Label label = labels.items[i];
            if (dk_requirement(settled, label))
                continue;
            pair_set_add(edit->region, settled, pair_of(label, similarity));
            for (size_t at = pair_list_seek(&edges, pair_of(label, 0));
                 at < edges.count && pair_key(edges.items[at]) == label; at++)
                VECTOR_PUSH(edit->arena, &parents, pair_value(edges.items[at]));
        }
        labels = parents;
    }
}

/* Once writes have worn an index, the names of its classes no longer tell their members' paths.
 * And classes that fall out of use stay in the dictionary, until they are most of it. */
static bool is_good_start(const Dk *previous) {
    enum { SPARE_CLASSES = 256, CLASSES_PER_EXTENT = 4 };
    return previous && !previous->worn &&
           previous->summary.nodes.count <=
               CLASSES_PER_EXTENT * previous->summary.labelled.count + SPARE_CLASSES;
}

bool dk_build(void *state, const IndexEdit *edit, const void *plan, const void *previous) {
    Dk *dk = state;
    const DkPlan *wanted = plan ? plan : &(DkPlan){0};
    dk->least = wanted->least;
    for (size_t i = 0; i < wanted->requirements.count; i++)
        pair_set_add(edit->region, &dk->requirements, wanted->requirements.items[i]);
    Construction construction = begin(dk, edit, 0);
    broadcast(&construction, &wanted->requirements);
    if (is_good_start(previous))
        start_from_index(&construction, previous);
    else
        start_from_labels(&construction);
    promote(&construction);
    finish(&construction);
    return true;
}
