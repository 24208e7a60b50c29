#include "index/dk/classes.h"

#include <assert.h>

void dk_set_level(const IndexEdit *edit, PairSet *levels, Label label, uint32_t level) {
    pair_set_remove(edit->region, levels, pair_of(label, dk_level_in(levels, label)));
    if (level)
        pair_set_add(edit->region, levels, pair_of(label, level));
}

static uint32_t intern(Dk *dk, const IndexEdit *edit, NodeList *key, Label label, uint32_t level) {
    uint32_t name = refinement_intern(edit->region, &dk->names, edit->arena, key);
    if (name < dk->classes.count)
        return name;
    *(DkClass *)table_append(edit->region, &dk->classes, sizeof(DkClass)) =
        (DkClass){label, level, NO_ENTRY};
    if (level > dk_level_in(&dk->broadcast, label))
        dk_set_level(edit, &dk->broadcast, label, level);
    return name;
}

uint32_t dk_label_class(Dk *dk, const IndexEdit *edit, Label label) {
    return intern(dk, edit, &(NodeList){(uint32_t[]){NO_ENTRY, label}, 2, 2}, label, 0);
}

uint32_t dk_finer_class(Dk *dk, const IndexEdit *edit, NodeList *key) {
    DkClass coarser = *dk_class(dk, key->items[0]);
    assert(coarser.level < DK_MOST_SIMILARITY);
    return intern(dk, edit, key, coarser.label, coarser.level + 1);
}

uint32_t dk_coarser_class(const Dk *dk, uint32_t name, uint32_t level) {
    while (dk_class(dk, name)->level > level)
        name = refinement_read(&dk->names, name).own;
    return name;
}

uint32_t dk_copy_class(Dk *to, const IndexEdit *edit, const Dk *from, uint32_t name, Map *copies) {
    if (map_get(copies, name))
        return (uint32_t)map_get(copies, name) - 1;
    uint32_t copy;
    if (dk_class(from, name)->level) {
        Refined refined = refinement_read(&from->names, name);
        NodeList key = {ARENA_ARRAY(edit->arena, uint32_t, 1 + refined.neighbours.count), 0,
                        1 + refined.neighbours.count};
        key.items[key.count++] = dk_copy_class(to, edit, from, refined.own, copies);
        for (size_t i = 0; i < refined.neighbours.count; i++) {
            uint32_t arc = refined.neighbours.ids[i];
            key.items[key.count++] =
                arc_of(dk_copy_class(to, edit, from, arc_end(arc), copies), arc_kind(arc));
        }
        copy = dk_finer_class(to, edit, &key);
    } else {
        copy = dk_label_class(to, edit, dk_class(from, name)->label);
    }
    *map_at(copies, name) = (uint64_t)copy + 1;
    task_tick(edit->arena->task, 16);
    return copy;
}

/* The nodes whose classes are needed at one level, and those classes. */
typedef struct {
    NodeSet nodes;
    uint32_t *classes;
} Level;

/* `*at` is where the last search ended. Most searches are for a node just after that one. */
static uint32_t class_in(const Level *level, NodeId node, size_t *at) {
    bool went_back = *at >= level->nodes.count || level->nodes.ids[*at] > node;
    *at = node_set_seek(level->nodes, went_back ? 0 : *at, node);
    assert(*at < level->nodes.count && level->nodes.ids[*at] == node);
    return level->classes[*at];
}

static void classify_by_label(Dk *dk, const IndexEdit *edit, const Level *level) {
    Map known = map_in(edit->arena);
    for (size_t i = 0; i < level->nodes.count; i++) {
        Label label = graph_label(edit->graph, level->nodes.ids[i]);
        if (!map_get(&known, label))
            *map_at(&known, label) = 1 + (uint64_t)dk_label_class(dk, edit, label);
        level->classes[i] = (uint32_t)map_get(&known, label) - 1;
    }
}

static void refine(Dk *dk, const IndexEdit *edit, const Level *lower, const Level *level) {
    const Graph *graph = edit->graph;
    Map by_parent =
        map_in(edit->arena); /* own class and parent's -> 1 + that of a node without referrers */
    NodeList key = {0};
    size_t own_at = 0;
    size_t parent_at = 0;
    size_t referrer_at = 0;
    PairCursor referrers = pair_set_seek(&graph->sources, 0);
    for (size_t i = 0; i < level->nodes.count; i++) {
        NodeId node = level->nodes.ids[i];
        uint32_t own = class_in(lower, node, &own_at);
        uint32_t parent = graph->parents[node] == NO_NODE
                              ? NO_ENTRY
                              : class_in(lower, graph->parents[node], &parent_at);
        pair_cursor_skip(&referrers, pair_of(node, 0));
        uint64_t *known =
            pair_cursor_has_key(&referrers, node) ? NULL : map_at(&by_parent, pair_of(own, parent));
        if (known && *known) {
            level->classes[i] = (uint32_t)*known - 1;
            continue;
        }
        VECTOR_PUSH(edit->arena, &key, own);
        if (parent != NO_ENTRY)
            VECTOR_PUSH(edit->arena, &key, arc_of(parent, EDGE_TREE));
        for (; pair_cursor_has_key(&referrers, node); pair_cursor_next(&referrers))
            VECTOR_PUSH(
                edit->arena, &key,
                arc_of(class_in(lower, pair_value(*referrers.at), &referrer_at), EDGE_REFERENCE));
        level->classes[i] = dk_finer_class(dk, edit, &key);
        if (known)
            *known = 1 + (uint64_t)level->classes[i];
    }
}

const uint32_t *dk_classify(Dk *dk, IndexEdit *edit, NodeSet nodes, const PairSet *levels) {
    Arena *arena = edit->arena;
    Walk walk = {.graph = edit->graph, .arena = arena};
    uint8_t *wanted_level = ARENA_ARRAY(arena, uint8_t, nodes.count);
    NodeList wanted[DK_MOST_SIMILARITY + 1] = {0};
    for (size_t i = 0; i < nodes.count; i++) {
        wanted_level[i] = (uint8_t)dk_level_in(levels, graph_label(edit->graph, nodes.ids[i]));
        VECTOR_PUSH(arena, &wanted[wanted_level[i]], nodes.ids[i]);
    }
    /* The broadcast of requirements: a level needs the one below, of its nodes and their parents.
     */
    Level at[DK_MOST_SIMILARITY + 1];
    NodeSet needed = NO_NODES;
    NodeSet fresh = NO_NODES; /* those whose parents have not been added yet */
    for (uint32_t level = DK_MOST_SIMILARITY + 1; level-- > 0;) {
        if (fresh.count)
            fresh = node_set_union(arena, axis_parents(&walk, fresh), axis_referrers(&walk, fresh));
        fresh = node_set_subtract(arena, node_set_union(arena, fresh, node_set_of(&wanted[level])),
                                  needed);
        needed = node_set_union(arena, needed, fresh);
        at[level] = (Level){needed, ARENA_ARRAY(arena, uint32_t, needed.count)};
        walk_visit(&walk, needed.count);
    }
    classify_by_label(dk, edit, &at[0]);
    for (uint32_t level = 1; level <= DK_MOST_SIMILARITY && at[level].nodes.count; level++) {
        refine(dk, edit, &at[level - 1], &at[level]);
        task_tick(arena->task, at[level].nodes.count);
    }
    uint32_t *classes = ARENA_ARRAY(arena, uint32_t, nodes.count);
    size_t positions[DK_MOST_SIMILARITY + 1] = {0};
    for (size_t i = 0; i < nodes.count; i++)
        classes[i] = class_in(&at[wanted_level[i]], nodes.ids[i], &positions[wanted_level[i]]);
    edit->visited += walk.visited;
    return classes;
}

DkNode *dk_node_of_class(Dk *dk, const IndexEdit *edit, uint32_t name) {
    DkClass record = *dk_class(dk, name);
    if (record.node != NO_ENTRY)
        return dk_edit_node(dk, edit, record.node);
    ((DkClass *)table_edit(edit->region, &dk->classes, name, sizeof record))->node =
        dk->nodes.count;
    pair_set_add(edit->region, &dk->labelled, pair_of(record.label, dk->nodes.count));
    DkNode *node = table_append(edit->region, &dk->nodes, sizeof *node);
    *node = (DkNode){.name = name, .similarity = record.level};
    return node;
}

void dk_add_nodes(Dk *dk, IndexEdit *edit, NodeSet nodes) {
    if (!nodes.count)
        return;
    const uint32_t *classes = dk_classify(dk, edit, nodes, &dk->split);
    Buckets buckets = buckets_in(edit->arena);
    for (size_t i = 0; i < nodes.count; i++)
        buckets_add(&buckets, classes[i], nodes.ids[i]);
    for (size_t i = 0; i < buckets.list.count; i++) {
        const Bucket *bucket = &buckets.list.items[i];
        extent_append(edit, &dk_node_of_class(dk, edit, bucket->key)->extent,
                      node_set_of(&bucket->nodes));
    }
}

void dk_unsplit(Dk *dk, const IndexEdit *edit, Label label) {
    PAIR_SET_EACH_OF (held, &dk->labelled, label) {
        DkNode *node = dk_edit_node(dk, edit, pair_value(*held.at));
        extent_clear(edit, &node->extent);
        node->similarity = dk_class(dk, node->name)->level;
    }
    dk_set_level(edit, &dk->split, label, 0);
}

void dk_drop_unused(Dk *dk, const IndexEdit *edit) {
    Dk kept = {.required = dk->required, .split = dk->split, .worn_targets = dk->worn_targets};
    Map copies = map_in(edit->arena);
    for (uint32_t i = 0; i < dk->nodes.count; i++) {
        DkNode node = *dk_node(dk, i);
        if (!node.extent.live) {
            extent_clear(edit, &node.extent);
            continue;
        }
        node.name = dk_copy_class(&kept, edit, dk, node.name, &copies);
        *dk_node_of_class(&kept, edit, node.name) = node;
    }
    dictionary_clear(edit->region, &dk->names);
    table_clear(edit->region, &dk->classes);
    table_clear(edit->region, &dk->nodes);
    pair_set_clear(edit->region, &dk->broadcast);
    pair_set_clear(edit->region, &dk->labelled);
    kept.kept_classes = kept.classes.count;
    *dk = kept;
}
