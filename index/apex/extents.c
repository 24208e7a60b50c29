#include "index/apex/extents.h"

#include "index/apex/hash_tree.h"

void apex_add_path(Apex *apex, IndexEdit *edit, const LabelChain *chain) {
    ApexEntry *entry = apex_require(apex, edit, chain);
    if (!entry->crosses)
        return;
    ArenaMark mark = arena_mark(edit->arena);
    Walk walk = {.graph = edit->graph, .arena = edit->arena};
    extent_append(edit, &entry->extent, chain_nodes(edit->indexes, &walk, chain));
    edit->visited += walk.visited;
    arena_rewind(edit->arena, mark);
}

bool apex_build(void *state, IndexEdit *edit, const void *plan, const void *previous) {
    const ApexPlan *wanted = plan ? plan : &(ApexPlan){0};
    for (size_t i = 0; i < wanted->count; i++)
        if (!previous || apex_find(previous, &wanted->items[i]) == NO_ENTRY)
            apex_add_path(state, edit, &wanted->items[i]);
    return true;
}

static NodeSet new_members(Walk *walk, const LabelChain *chain, NodeId first_new) {
    LabelTest last = label_test_of(&walk->graph->labels, chain_label(chain, 0));
    return chain_validate(walk, chain, 0,
                          axis_scan(walk, (NodeRange){first_new, walk->graph->count}, &last));
}

void apex_add_new_nodes(IndexEdit *edit, const LabelChain *chain, Extent *extent,
                        NodeId first_new) {
    extent_append(
        edit, extent,
        new_members(&(Walk){.graph = edit->graph, .arena = edit->arena}, chain, first_new));
}

/* The older nodes that may have joined or left the chain's extent. If a path to a node has come or
 * gone, the last edge on it that changed ends at one of `targets`, and the rest is there now. */
static NodeSet affected_nodes(Walk *walk, const LabelChain *chain, NodeSet targets,
                              NodeId first_new) {
    NodeParts affected = {0};
    for (uint32_t position = 0; position + 1 < chain->length; position++) {
        if (chain_edge(chain, position + 1) != EDGE_REFERENCE)
            continue;
        LabelTest test = label_test_of(&walk->graph->labels, chain_label(chain, position));
        node_parts_add(
            walk->arena, &affected,
            chain_follow(walk, chain, position, axis_step(walk, targets, AXIS_SELF, &test)));
    }
    return node_set_clip(node_parts_merge(walk->arena, &affected), (NodeRange){0, first_new});
}

static void update_entry(Apex *apex, IndexEdit *edit, uint32_t entry, const GraphChange *change,
                         NodeSet targets) {
    Walk walk = {.graph = edit->graph, .arena = edit->arena};
    LabelChain chain = apex_chain(apex_keys(apex), entry);
    if (extent_has_removed(&apex_entry(apex, entry)->extent, change))
        extent_forget_removed(edit, &apex_edit(apex, edit, entry)->extent, change);
    NodeSet affected = affected_nodes(&walk, &chain, targets, change->first_new);
    NodeSet members = chain_validate(&walk, &chain, 0, affected);
    for (size_t i = 0; i < affected.count; i++)
        if (node_set_contains(members, affected.ids[i]) !=
            extent_contains(&apex_entry(apex, entry)->extent, affected.ids[i]))
            extent_toggle(edit, &apex_edit(apex, edit, entry)->extent, affected.ids[i]);
    NodeSet added = new_members(&walk, &chain, change->first_new);
    if (added.count)
        extent_append(edit, &apex_edit(apex, edit, entry)->extent, added);
    edit->visited += walk.visited;
}

void apex_update(void *state, IndexEdit *edit, const GraphChange *change) {
    Apex *apex = state;
    NodeList changed = {0};
    for (size_t i = 0; i < change->orphaned.count; i++)
        VECTOR_PUSH(edit->arena, &changed, change->orphaned.items[i]);
    for (size_t i = 0; i < change->added.count; i++)
        VECTOR_PUSH(edit->arena, &changed, pair_value(change->added.items[i]));
    NodeSet targets = node_set_sort(edit->arena, &changed);
    ArenaMark mark = arena_mark(edit->arena);
    for (uint32_t entry = 0; entry < apex->entries.count; entry++) {
        if (apex_entry(apex, entry)->crosses)
            update_entry(apex, edit, entry, change, targets);
        arena_rewind(edit->arena, mark);
    }
}

void apex_verify(const void *state, Walk *walk) {
    const Apex *apex = state;
    ArenaMark mark = arena_mark(walk->arena);
    for (uint32_t i = 0; i < apex->entries.count; i++) {
        const ApexEntry *entry = apex_entry(apex, i);
        LabelChain chain = apex_chain(apex_keys(apex), i);
        NodeSet real = entry->crosses ? chain_nodes(NULL, walk, &chain) : NO_NODES;
        NodeSet held =
            extent_read(walk->arena, walk->graph, &entry->extent, graph_all(walk->graph));
        access_path_require(walk, entry->extent.live == real.count && node_set_equal(held, real),
                            "each extent has the nodes that a fresh build would give it");
        arena_rewind(walk->arena, mark);
    }
}
