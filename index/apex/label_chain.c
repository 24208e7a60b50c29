#include "index/apex/label_chain.h"

#include "graph/join.h"
#include "index/partition/lending.h"

#include <assert.h>
#include <string.h>

bool chain_crosses(const LabelChain *chain) {
    for (uint32_t position = 1; position < chain->length; position++)
        if (chain_edge(chain, position) == EDGE_REFERENCE)
            return true;
    return false;
}

LabelChain chain_part(const LabelChain *chain, uint32_t last, uint32_t length) {
    assert(length && last + length <= chain->length);
    LabelChain part = {.length = length};
    memcpy(part.arcs, chain->arcs + last, length * sizeof *part.arcs);
    part.arcs[0] = arc_of(chain_label(chain, last), EDGE_TREE);
    return part;
}

Text chain_display(Arena *arena, const Labels *labels, const LabelChain *chain) {
    Buffer out = buffer_in(arena);
    for (uint32_t position = chain->length; position-- > 0;) {
        if (chain_label(chain, position) == LABEL_DOCUMENT) {
            buffer_add_byte(&out, '^');
            continue;
        }
        Text name = label_display(arena, labels, chain_label(chain, position));
        bool needs_quotes = !name.length || text_is(name, "_") || strpbrk(name.bytes, ".|*+?()^ ");
        buffer_format(&out, needs_quotes ? "\"%.*s\"%s" : "%.*s%s", TEXT_ARGUMENTS(name),
                      position ? "." : "");
    }
    return buffer_text(&out);
}

static LabelTest test_at(const Walk *walk, const LabelChain *chain, uint32_t position) {
    return label_test_of(&walk->graph->labels, chain_label(chain, position));
}

const Automaton *chain_automaton(Walk *walk, const LabelChain *chain) {
    bool rooted = chain_label(chain, chain->length - 1) == LABEL_DOCUMENT;
    assert(!chain_crosses(chain) && chain->length > rooted);
    const Pattern *pattern = NULL;
    for (uint32_t position = chain->length - rooted; position-- > 0;) {
        LabelTest test = test_at(walk, chain, position);
        pattern = pattern_extend(walk->arena, pattern,
                                 pattern || rooted ? AXIS_CHILD : AXIS_DESCENDANT, &test, NULL);
    }
    return automaton_of_pattern(walk->arena, walk->graph, pattern);
}

NodeSet chain_validate(Walk *walk, const LabelChain *chain, uint32_t position, NodeSet nodes) {
    if (position + 1 == chain->length || !nodes.count)
        return nodes;
    bool by_tree = chain_edge(chain, position + 1) == EDGE_TREE;
    LabelTest test = test_at(walk, chain, position + 1);
    NodeSet before = by_tree ? axis_parents(walk, nodes) : axis_referrers(walk, nodes);
    before = chain_validate(walk, chain, position + 1, axis_step(walk, before, AXIS_SELF, &test));
    return by_tree ? join_forward(walk, before, AXIS_CHILD, nodes)
                   : node_set_intersect(walk->arena, nodes, axis_targets(walk, before));
}

NodeSet chain_follow(Walk *walk, const LabelChain *chain, uint32_t position, NodeSet nodes) {
    for (; position > 0; position--) {
        LabelTest test = test_at(walk, chain, position - 1);
        nodes = axis_step(walk, nodes,
                          chain_edge(chain, position) == EDGE_TREE ? AXIS_CHILD : AXIS_REFERENCE,
                          &test);
    }
    return nodes;
}

NodeSet chain_nodes(const IndexSet *indexes, Walk *walk, const LabelChain *chain) {
    uint32_t rarest = chain->length - 1;
    size_t least = SIZE_MAX;
    for (uint32_t position = 0; indexes && position < chain->length; position++) {
        size_t count = partition_label_count(indexes, walk, chain_label(chain, position));
        if (count < least) {
            rarest = position;
            least = count;
        }
    }
    NodeSet nodes = partition_label_nodes(indexes, walk, chain_label(chain, rarest));
    return chain_follow(walk, chain, rarest, chain_validate(walk, chain, rarest, nodes));
}
