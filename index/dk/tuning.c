#include "index/dk/tuning.h"

#include "index/dk/classes.h"
#include "index/dk/wear.h"
#include "index/partition/lending.h"

void dk_split_labels(Dk *dk, IndexEdit *edit, NodeSet labels) {
    Walk walk = {.graph = edit->graph, .arena = edit->arena};
    NodeParts nodes = {0};
    for (size_t i = 0; i < labels.count; i++)
        node_parts_add(edit->arena, &nodes,
                       partition_label_nodes(edit->indexes, &walk, labels.ids[i]));
    edit->visited += walk.visited;
    dk_add_nodes(dk, edit, node_parts_merge(edit->arena, &nodes));
    dk->kept_classes = dk->classes.count;
}

/* Whether the label's index nodes still tell its classes at that level. */
static bool can_demote(const Dk *dk, Label label, uint32_t level) {
    PAIR_SET_EACH_OF (held, &dk->labelled, label)
        if (dk_node(dk, pair_value(*held.at))->similarity < level)
            return false;
    return dk_level_in(&dk->split, label) > level;
}

static void demote(Dk *dk, const IndexEdit *edit, const Dk *previous, Label label, uint32_t level) {
    Map copies = map_in(edit->arena);
    Buckets merged = buckets_in(edit->arena);
    PAIR_SET_EACH_OF (held, &previous->labelled, label) {
        const DkNode *node = dk_node(previous, pair_value(*held.at));
        NodeSet members =
            extent_read(edit->arena, edit->graph, &node->extent, graph_all(edit->graph));
        if (!members.count)
            continue;
        uint32_t name = dk_copy_class(dk, edit, previous,
                                      dk_coarser_class(previous, node->name, level), &copies);
        NodeList *bucket = buckets_open(&merged, name);
        for (size_t i = 0; i < members.count; i++)
            VECTOR_PUSH(edit->arena, bucket, members.ids[i]);
    }
    for (size_t i = 0; i < merged.list.count; i++) {
        Bucket *bucket = &merged.list.items[i];
        extent_append(edit, &dk_node_of_class(dk, edit, bucket->key)->extent,
                      node_set_sort(edit->arena, &bucket->nodes));
    }
}

static void set_required(Dk *dk, const IndexEdit *edit, const DkPlan *plan) {
    pair_set_clear(edit->region, &dk->required);
    for (size_t i = 0; i < plan->required.count; i++)
        pair_set_add(edit->region, &dk->required, plan->required.items[i]);
}

bool dk_build(void *state, IndexEdit *edit, const void *plan, const void *previous) {
    Dk *dk = state;
    const DkPlan *wanted = plan ? plan : &(DkPlan){0};
    const Dk *before = previous ? previous : &(Dk){0};
    set_required(dk, edit, wanted);
    NodeList promoted = {0};
    for (size_t i = 0; i < wanted->split.count; i++) {
        Label label = pair_key(wanted->split.items[i]);
        uint32_t level = pair_value(wanted->split.items[i]);
        if (dk_level_in(&before->split, label) == level)
            continue;
        dk_set_level(edit, &dk->split, label, level);
        if (can_demote(before, label, level))
            demote(dk, edit, before, label, level);
        else
            VECTOR_PUSH(edit->arena, &promoted, label);
    }
    dk_split_labels(dk, edit, node_set_of(&promoted));
    return true;
}

void dk_retune(void *state, IndexEdit *edit, const void *plan) {
    Dk *dk = state;
    const DkPlan *wanted = plan;
    set_required(dk, edit, wanted);
    PairList held = pair_set_copy(edit->arena, &dk->split, ALL_PAIRS);
    for (size_t i = 0; i < held.count; i++)
        if (dk_level_in_plan(&wanted->split, pair_key(held.items[i])) != pair_value(held.items[i]))
            dk_unsplit(dk, edit, pair_key(held.items[i]));
    dk_repair_wear(dk, edit);
    if (dk->split.count < held.count)
        dk_drop_unused(dk, edit);
}
