#include "query/algebra/selection.h"

#include <assert.h>

Selection selection_describe_step(Arena *arena, const Selection *from, Axis axis,
                                  const LabelTest *test) {
    if (axis == AXIS_SELF && test->kinds == ALL_KINDS)
        return selection_narrow(from, NO_NODES);
    bool extends = from->described && pattern_can_extend(from->pattern, axis, test);
    const Pattern *pattern = extends ? pattern_extend(arena, from->pattern, axis, test, NULL)
                                     : pattern_anywhere(arena, test);
    return (Selection){.pattern = pattern, .described = pattern != NULL, .nodes = NO_NODES};
}

NodeRange selection_documents(const Graph *graph, NodeSet nodes) {
    assert(nodes.ids && nodes.count);
    return (NodeRange){graph_document_of(graph, nodes.ids[0])->nodes.first,
                       graph_document_of(graph, nodes.ids[nodes.count - 1])->nodes.end};
}
