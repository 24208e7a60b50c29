#include "graph/graph.h"

#include "base/memory.h"
#include <assert.h>

NodeId graph_first_child(const Graph *graph, NodeId node) {
    NodeId child = node + 1;
    while (child < graph->ends[node] && !graph_is(graph, child, CHILD_KINDS))
        child++;
    return child;
}

static NodeSet all_roots(const Graph *graph) {
    return graph->roots.count ? (NodeSet){graph->roots.items, graph->roots.count} : NO_NODES;
}

const Document *graph_document_of(const Graph *graph, NodeId node) {
    assert(node < graph->count);
    return &graph->documents.items[node_set_seek(all_roots(graph), 0, node + 1) - 1];
}

const Document *graph_document_named(const Graph *graph, Text name) {
    uint32_t position;
    bool found = pair_set_find(&graph->named, dictionary_find(&graph->names, name), &position);
    return found ? &graph->documents.items[position] : NULL;
}

const Document *graph_document_at(const Graph *graph, uint64_t version) {
    size_t low = 0;
    size_t high = graph->documents.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const Document *document = &graph->documents.items[middle];
        if (document->info.version == version)
            return graph_is_live(graph, document->nodes.first) ? document : NULL;
        if (document->info.version < version)
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

NodeSet graph_roots(Arena *arena, const Graph *graph, NodeRange range) {
    return graph_live(arena, graph, node_set_clip(all_roots(graph), range));
}

bool graph_is_live(const Graph *graph, NodeId node) {
    PairCursor dead = pair_set_seek(&graph->dead, pair_of(node + 1, 0));
    return !dead.at || pair_value(*dead.at) > node;
}

NodeSet graph_live(Arena *arena, const Graph *graph, NodeSet set) {
    if (!graph->dead.count || !set.count)
        return set;
    NodeParts stretches = {0};
    PairCursor dead = pair_set_seek(&graph->dead, pair_of(set.ids[0] + 1, 0));
    size_t start = 0;
    size_t at = 0;
    for (; at < set.count && dead.at;
         pair_cursor_skip(&dead, pair_of(at < set.count ? set.ids[at] + 1 : 0, 0))) {
        size_t first_dead = node_set_seek(set, at, pair_value(*dead.at));
        at = node_set_seek(set, first_dead, pair_key(*dead.at));
        if (at == first_dead)
            continue;
        node_parts_add(arena, &stretches, node_set_slice(set, start, first_dead));
        start = at;
    }
    if (start == 0)
        return set;
    node_parts_add(arena, &stretches, node_set_slice(set, start, set.count));
    return node_parts_merge(arena, &stretches);
}

bool graph_next_live(const Graph *graph, NodeRange *rest, NodeRange *live) {
    PairCursor dead = pair_set_seek(&graph->dead, pair_of(rest->first + 1, 0));
    for (; dead.at && pair_value(*dead.at) <= rest->first; pair_cursor_next(&dead))
        rest->first = pair_key(*dead.at);
    if (rest->first >= rest->end)
        return false;
    *live = (NodeRange){rest->first, dead.at ? MIN(rest->end, pair_value(*dead.at)) : rest->end};
    rest->first = live->end;
    return true;
}

/* Several prefixes in scope may stand for the node's namespace. The variant says how many of
 * their declarations to skip, counting from the innermost element outwards, and within an
 * element from the last to the first. */
Text graph_prefix(const Graph *graph, NodeId node) {
    const Labels *labels = &graph->labels;
    Atom uri = label_name(labels, graph_label(graph, node))->uri;
    if (uri == EMPTY_ATOM)
        return TEXT("");
    uint32_t passed = graph_variant(graph, node);
    for (NodeId element = node; element != NO_NODE; element = graph->parents[element]) {
        NodeId end = element + 1;
        while (end < graph->ends[element] && graph_kind(graph, end) == NODE_NAMESPACE)
            end++;
        for (NodeId declaration = end - 1; declaration > element; declaration--) {
            Label label = graph_label(graph, declaration);
            if (label_name(labels, label)->uri == uri && passed-- == 0)
                return label_local(labels, label);
        }
    }
    return TEXT("xml"); /* the one prefix that needs no declaration */
}

Text graph_name(Arena *arena, const Graph *graph, NodeId node) {
    Text local = label_local(&graph->labels, graph_label(graph, node));
    Text prefix = graph_prefix(graph, node);
    return prefix.length
               ? text_format(arena, "%.*s:%.*s", TEXT_ARGUMENTS(prefix), TEXT_ARGUMENTS(local))
               : local;
}
