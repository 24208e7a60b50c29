#include "index/dk/wear.h"

#include "base/sort.h"
#include "index/dk/classes.h"

#include <sys/param.h>

/* The nodes that are in the extent. It costs by the smaller of the two. */
static NodeSet members_among(const IndexEdit *edit, const Extent *extent, NodeSet nodes) {
    if (nodes.count >= extent->live)
        return node_set_intersect(
            edit->arena, nodes,
            extent_read(edit->arena, edit->graph, extent, graph_all(edit->graph)));
    NodeList members = {0};
    for (size_t i = 0; i < nodes.count; i++)
        if (extent_contains(extent, nodes.ids[i]))
            VECTOR_PUSH(edit->arena, &members, nodes.ids[i]);
    return node_set_of(&members);
}

/* Whether a change of the node's references can change any class that the index has. */
static bool matters(const Dk *dk, const Graph *graph, NodeId target) {
    return dk_level_in(&dk->broadcast, graph_label(graph, target)) > 0;
}

/* An older referrer of the edge's target with the label of its source, or NO_NODE. */
static NodeId older_twin(const Graph *graph, const GraphChange *change, Pair edge) {
    enum { MOST_REFERRERS_TRIED = 32 }; /* bounds the work; giving up only lowers a similarity */
    size_t tried = 0;
    PAIR_SET_EACH_OF (other, &graph->sources, pair_value(edge)) {
        NodeId referrer = pair_value(*other.at);
        size_t at = pair_list_seek(&change->added, pair_flip(*other.at));
        bool is_new = at < change->added.count && change->added.items[at] == pair_flip(*other.at);
        if (!is_new && graph_label(graph, referrer) == graph_label(graph, pair_key(edge)))
            return referrer;
        if (++tried == MOST_REFERRERS_TRIED)
            break;
    }
    return NO_NODE;
}

/* Adds the targets of the new references that may bring them a new label path. As in the paper's
 * Algorithm 4, one does not if the target had a referrer of the same class already. */
static void add_changed_targets(const Dk *dk, IndexEdit *edit, const GraphChange *change,
                                NodeList *targets) {
    const Graph *graph = edit->graph;
    IndexEdit scratch = {.graph = graph, .arena = edit->arena};
    PairSet levels = {0};
    PairList doubtful = {0}; /* position in `added` -> its twin */
    NodeList referrers = {0};
    for (uint32_t i = 0; i < change->added.count; i++) {
        Pair edge = change->added.items[i];
        if (pair_value(edge) >= change->first_new || !matters(dk, graph, pair_value(edge)))
            continue;
        NodeId twin = older_twin(graph, change, edge);
        if (twin == NO_NODE) {
            VECTOR_PUSH(edit->arena, targets, pair_value(edge));
            continue;
        }
        if (!scratch.region)
            scratch.region = region_create(edit->arena->task);
        uint32_t level = dk_level_in(&dk->broadcast, graph_label(graph, pair_value(edge))) - 1;
        if (level > dk_level_in(&levels, graph_label(graph, twin)))
            dk_set_level(&scratch, &levels, graph_label(graph, twin), level);
        VECTOR_PUSH(edit->arena, &doubtful, pair_of(i, twin));
        VECTOR_PUSH(edit->arena, &referrers, twin);
        VECTOR_PUSH(edit->arena, &referrers, pair_key(edge));
    }
    if (!doubtful.count)
        return;
    NodeSet compared = node_set_sort(edit->arena, &referrers);
    const uint32_t *classes = dk_classify(&(Dk){0}, &scratch, compared, &levels);
    for (size_t i = 0; i < doubtful.count; i++) {
        Pair edge = change->added.items[pair_key(doubtful.items[i])];
        if (classes[node_set_seek(compared, 0, pair_key(edge))] !=
            classes[node_set_seek(compared, 0, pair_value(doubtful.items[i]))])
            VECTOR_PUSH(edit->arena, targets, pair_value(edge));
    }
}

/* For each class, the highest level at which it is still right for members that are not targets
 * themselves. A class is named after its parents' classes, so one pass in that order finds all. */
static const uint8_t *levels_left(const Dk *dk, const IndexEdit *edit, NodeSet targets) {
    Map changed = map_in(edit->arena);
    for (size_t i = 0; i < targets.count; i++)
        *map_at(&changed, graph_label(edit->graph, targets.ids[i])) = true;
    uint8_t *left = ARENA_ARRAY(edit->arena, uint8_t, dk->classes.count);
    uint8_t *as_parent = ARENA_ARRAY(edit->arena, uint8_t, dk->classes.count);
    for (uint32_t name = 0; name < dk->classes.count; name++) {
        const DkClass *record = dk_class(dk, name);
        NodeSet parents = record->level ? refinement_read(&dk->names, name).neighbours : NO_NODES;
        uint32_t level = record->level;
        for (size_t i = 0; i < parents.count; i++)
            level = MIN(level, as_parent[arc_end(parents.ids[i])] + 1U);
        left[name] = (uint8_t)level;
        as_parent[name] = map_get(&changed, record->label) ? 0 : left[name];
    }
    return left;
}

static void lower_similarities(Dk *dk, const IndexEdit *edit, NodeSet targets) {
    const uint8_t *left = levels_left(dk, edit, targets);
    for (uint32_t i = 0; i < dk->nodes.count; i++) {
        const DkNode *node = dk_node(dk, i);
        if (!node->similarity || !node->extent.live)
            continue;
        uint32_t similarity =
            members_among(edit, &node->extent, targets).count ? 0 : left[node->name];
        if (similarity < node->similarity)
            dk_edit_node(dk, edit, i)->similarity = similarity;
    }
    for (size_t i = 0; i < targets.count; i++)
        pair_set_include(edit->region, &dk->worn_targets, pair_of(targets.ids[i], 0));
}

static NodeSet new_split_nodes(const Dk *dk, const IndexEdit *edit, NodeId first_new) {
    VECTOR(LabelTest) tests = {0};
    PAIR_SET_EVERY (label, &dk->split)
        VECTOR_PUSH(edit->arena, &tests, label_test_of(&edit->graph->labels, pair_key(*label.at)));
    return axis_scan_any(&(Walk){.graph = edit->graph, .arena = edit->arena},
                         (NodeRange){first_new, edit->graph->count}, tests.items, tests.count);
}

void dk_update(void *state, IndexEdit *edit, const GraphChange *change) {
    /* Dropping classes costs by all of them, so it waits until their number has doubled. */
    enum { SPARE_CLASSES = 64 };
    Dk *dk = state;
    if (!dk->split.count)
        return;
    for (uint32_t i = 0; i < dk->nodes.count && change->removed.count; i++)
        if (extent_has_removed(&dk_node(dk, i)->extent, change))
            extent_forget_removed(edit, &dk_edit_node(dk, edit, i)->extent, change);
    NodeList targets = {0};
    for (size_t i = 0; i < change->orphaned.count; i++)
        if (matters(dk, edit->graph, change->orphaned.items[i]))
            VECTOR_PUSH(edit->arena, &targets, change->orphaned.items[i]);
    add_changed_targets(dk, edit, change, &targets);
    if (targets.count)
        lower_similarities(dk, edit, node_set_sort(edit->arena, &targets));
    dk_add_nodes(dk, edit, new_split_nodes(dk, edit, change->first_new));
    if (dk->classes.count > 2 * dk->kept_classes + SPARE_CLASSES)
        dk_drop_unused(dk, edit);
}

/* The nodes whose class may have changed. One that lies n edges past a target depends on the
 * target's references only from level n + 1 on, so the walk ends at labels that are coarser. */
static NodeSet nodes_past_targets(const Dk *dk, Walk *walk) {
    LabelTest any = label_test_kinds(VERTEX_KINDS);
    NodeList targets = {0};
    PAIR_SET_EVERY (target, &dk->worn_targets)
        VECTOR_PUSH(walk->arena, &targets, pair_key(*target.at));
    NodeSet reached = NO_NODES;
    NodeSet next = graph_live(walk->arena, walk->graph, node_set_of(&targets));
    for (uint32_t edges = 0; next.count; edges++) {
        NodeList dependent = {0};
        for (size_t i = 0; i < next.count; i++) {
            if (dk_level_in(&dk->broadcast, graph_label(walk->graph, next.ids[i])) > edges)
                VECTOR_PUSH(walk->arena, &dependent, next.ids[i]);
        }
        NodeSet fresh = node_set_subtract(walk->arena, node_set_of(&dependent), reached);
        reached = node_set_union(walk->arena, reached, fresh);
        next = node_set_union(walk->arena, axis_step(walk, fresh, AXIS_CHILD, &any),
                              axis_targets(walk, fresh));
    }
    return reached;
}

void dk_repair_wear(Dk *dk, IndexEdit *edit) {
    if (!dk->worn_targets.count)
        return;
    Walk walk = {.graph = edit->graph, .arena = edit->arena};
    NodeSet suspects = nodes_past_targets(dk, &walk);
    edit->visited += walk.visited;
    pair_set_clear(edit->region, &dk->worn_targets);
    Buckets by_label = buckets_in(edit->arena);
    for (size_t i = 0; i < suspects.count; i++)
        buckets_add(&by_label, graph_label(edit->graph, suspects.ids[i]), suspects.ids[i]);
    PairList held = {0}; /* data node -> its index node */
    for (uint32_t i = 0; i < dk->nodes.count; i++) {
        if (!dk_is_worn(dk, dk_node(dk, i)))
            continue;
        DkNode *node = dk_edit_node(dk, edit, i);
        const DkClass *record = dk_class(dk, node->name);
        NodeSet members =
            members_among(edit, &node->extent, node_set_of(buckets_open(&by_label, record->label)));
        for (size_t j = 0; j < members.count; j++)
            VECTOR_PUSH(edit->arena, &held, pair_of(members.ids[j], i));
        node->similarity = record->level;
    }
    sort_64(edit->arena, held.items, held.count);
    NodeId *nodes = ARENA_ARRAY(edit->arena, NodeId, held.count);
    for (size_t i = 0; i < held.count; i++)
        nodes[i] = pair_key(held.items[i]);
    const uint32_t *classes = dk_classify(dk, edit, (NodeSet){nodes, held.count}, &dk->split);
    for (size_t i = 0; i < held.count; i++) {
        if (dk_node(dk, pair_value(held.items[i]))->name == classes[i])
            continue;
        extent_toggle(edit, &dk_edit_node(dk, edit, pair_value(held.items[i]))->extent, nodes[i]);
        extent_toggle(edit, &dk_node_of_class(dk, edit, classes[i])->extent, nodes[i]);
    }
}
