#include "graph/axis.h"

#include "base/memory.h"
#include "base/simd.h"
#include <assert.h>

const char *const axis_names[] = {
    [AXIS_CHILD] = "child",
    [AXIS_ATTRIBUTE] = "attribute",
    [AXIS_DESCENDANT] = "descendant",
    [AXIS_DESCENDANT_OR_SELF] = "descendant-or-self",
    [AXIS_SELF] = "self",
    [AXIS_FOLLOWING] = "following",
    [AXIS_FOLLOWING_SIBLING] = "following-sibling",
    [AXIS_NAMESPACE] = "namespace",
    [AXIS_REFERENCE] = "=>",
    [AXIS_PARENT] = "parent",
    [AXIS_ANCESTOR] = "ancestor",
    [AXIS_ANCESTOR_OR_SELF] = "ancestor-or-self",
    [AXIS_PRECEDING] = "preceding",
    [AXIS_PRECEDING_SIBLING] = "preceding-sibling",
    NULL,
};

/* Nodes scanned between two looks at the clock, and nodes worth another core. */
enum { SCAN_STRIDE = 1 << 14, SCAN_SHARE = 1 << 19 };

NodeRange axis_span(const Graph *graph, NodeId node, Axis axis) {
    if (axis == AXIS_DESCENDANT)
        return (NodeRange){node + 1, graph->ends[node]};
    if (axis_is_sibling(axis) && !graph_is(graph, node, CHILD_KINDS))
        return (NodeRange){node, node};
    NodeRange around = axis_is_sibling(axis) ? graph_subtree(graph, graph->parents[node])
                                             : graph_document_of(graph, node)->nodes;
    return axis_is_reverse(axis) ? (NodeRange){around.first, node}
                                 : (NodeRange){graph->ends[node], around.end};
}

static void select_nodes(Arena *arena, const Graph *graph, NodeRange range, const LabelTest *test,
                         NodeList *out) {
    bool one_kind =
        (test->kinds & (test->kinds - 1)) == 0 && test->uri == ANY_ATOM && test->local == ANY_ATOM;
    bool vectors = test->label != NO_LABEL || one_kind;
    Tag mask = one_kind ? TAG_KIND_MASK : UINT32_MAX << TAG_LABEL_SHIFT;
    Tag wanted = one_kind ? (Tag)__builtin_ctz(test->kinds) : test->label << TAG_LABEL_SHIFT;
    for (NodeId first = range.first, end; first < range.end; first = end) {
        end = first + MIN(range.end - first, SCAN_STRIDE);
        VECTOR_RESERVE(arena, out, end - first + SIMD_SLACK);
        if (vectors)
            out->count +=
                simd()->select(graph->tags, first, end, mask, wanted, out->items + out->count);
        for (NodeId node = first; !vectors && node < end; node++)
            if (graph_matches(graph, node, test))
                out->items[out->count++] = node;
        task_tick(arena->task, (end - first) / 8);
    }
}

typedef struct {
    const Graph *graph;
    NodeRange range;
    const LabelTest *test;
    NodeId *found; /* each share's nodes, from where its part of the range starts */
    size_t *counts;
} SpreadScan;

static void scan_share(Task *task, void *context, size_t share) {
    const SpreadScan *scan = context;
    NodeId first = scan->range.first + (NodeId)(share * SCAN_SHARE);
    NodeRange range = {first, first + MIN(scan->range.end - first, SCAN_SHARE)};
    NodeList nodes = {0};
    select_nodes(&task->arena, scan->graph, range, scan->test, &nodes);
    if (nodes.count)
        memcpy(scan->found + share * SCAN_SHARE, nodes.items, nodes.count * sizeof(NodeId));
    scan->counts[share] = nodes.count;
}

static void scan_range(Walk *walk, NodeRange range, const LabelTest *test, NodeList *out) {
    /* More shares than most machines have cores, so that one slow core does not hold up the rest.
     */
    enum { SHARES = 16 };
    if (range.first >= range.end)
        return;
    walk->visited += range.end - range.first;
    size_t counts[SHARES];
    SpreadScan scan = {walk->graph, range, test, NULL, counts};
    while (walk->helpers && scan.range.end - scan.range.first >= 2 * SCAN_SHARE) {
        size_t shares = MIN(SHARES, (scan.range.end - scan.range.first) / SCAN_SHARE);
        VECTOR_RESERVE(walk->arena, out, shares * SCAN_SHARE);
        scan.found = out->items + out->count;
        pool_spread(walk->helpers, walk->arena->task, shares, scan_share, &scan);
        for (size_t share = 0; share < shares; share++) {
            memmove(out->items + out->count, scan.found + share * SCAN_SHARE,
                    counts[share] * sizeof(NodeId));
            out->count += counts[share];
        }
        scan.range.first += (NodeId)(shares * SCAN_SHARE);
    }
    select_nodes(walk->arena, walk->graph, scan.range, test, out);
}

NodeSet axis_scan(Walk *walk, NodeRange range, const LabelTest *test) {
    assert(range.end <= walk->graph->count);
    NodeList out = {0};
    for (NodeRange live; test->kinds && graph_next_live(walk->graph, &range, &live);)
        scan_range(walk, live, test, &out);
    return node_set_of(&out);
}

/* A stride at a time, which stays in the processor's cache from one test to the next. */
NodeSet axis_scan_any(Walk *walk, NodeRange range, const LabelTest *tests, size_t count) {
    NodeList out = {0};
    for (NodeRange live; graph_next_live(walk->graph, &range, &live);) {
        for (NodeId first = live.first, end; first < live.end; first = end) {
            end = first + MIN(live.end - first, SCAN_STRIDE);
            for (size_t i = 0; i < count; i++)
                if (tests[i].kinds)
                    scan_range(walk, (NodeRange){first, end}, &tests[i], &out);
        }
    }
    return node_set_sort(walk->arena, &out);
}

static NodeSet filter(Walk *walk, NodeSet nodes, const LabelTest *test) {
    if (test->kinds == ALL_KINDS)
        return nodes;
    NodeId *out = ARENA_ARRAY(walk->arena, NodeId, nodes.count);
    size_t count = 0;
    for (size_t i = 0; i < nodes.count; i++) {
        out[count] = nodes.ids[i];
        count += graph_matches(walk->graph, nodes.ids[i], test);
    }
    walk_visit(walk, nodes.count);
    return (NodeSet){out, count};
}

/* Adds the nodes that pass the test among `first` and its following siblings before `end`. */
static void add_siblings(Walk *walk, NodeId first, NodeId end, const LabelTest *test,
                         NodeList *out) {
    const Graph *graph = walk->graph;
    bool attributes_only = test->kinds == KIND_BIT(NODE_ATTRIBUTE);
    size_t seen = 0;
    for (NodeId node = first; node < end; node = graph->ends[node], seen++) {
        if (graph_matches(graph, node, test))
            VECTOR_PUSH(walk->arena, out, node);
        else if (attributes_only && graph_is(graph, node, CHILD_KINDS))
            break;
    }
    walk_visit(walk, seen);
}

static NodeSet children(Walk *walk, NodeSet from, const LabelTest *test) {
    NodeList out = {0};
    for (size_t i = 0; i < from.count; i++)
        add_siblings(walk, from.ids[i] + 1, walk->graph->ends[from.ids[i]], test, &out);
    return node_set_sort(walk->arena, &out);
}

static NodeSet descendants(Walk *walk, NodeSet from, const LabelTest *test) {
    NodeList out = {0};
    for (size_t i = 0; i < from.count;) {
        NodeRange below = {from.ids[i] + 1, walk->graph->ends[from.ids[i]]};
        scan_range(walk, below, test, &out);
        i = node_set_seek(from, i + 1, below.end);
    }
    return node_set_of(&out);
}

NodeSet axis_parents(Walk *walk, NodeSet nodes) {
    NodeList out = {0};
    VECTOR_RESERVE(walk->arena, &out, nodes.count);
    NodeId last = NO_NODE;
    for (size_t i = 0; i < nodes.count; i++) {
        NodeId parent = walk->graph->parents[nodes.ids[i]];
        out.items[out.count] = parent;
        out.count += parent != last && parent != NO_NODE;
        last = parent;
    }
    walk_visit(walk, nodes.count);
    return node_set_sort(walk->arena, &out);
}

/* Climbing stops at an ancestor that lies before the previous node. It is an ancestor of that
 * node too, so it has been added already. */
static NodeSet ancestors(Walk *walk, NodeSet from, const LabelTest *test) {
    const Graph *graph = walk->graph;
    NodeList out = {0};
    for (size_t i = 0; i < from.count; i++) {
        NodeId unseen = i ? from.ids[i - 1] : 0;
        size_t start = out.count;
        size_t seen = 0;
        for (NodeId up = graph->parents[from.ids[i]]; up != NO_NODE && up >= unseen;
             up = graph->parents[up], seen++)
            if (graph_matches(graph, up, test))
                VECTOR_PUSH(walk->arena, &out, up);
        for (size_t end = out.count; start + 1 < end; start++, end--) {
            NodeId outer = out.items[end - 1];
            out.items[end - 1] = out.items[start];
            out.items[start] = outer;
        }
        walk_visit(walk, seen);
    }
    return node_set_of(&out);
}

/* Among nodes with one parent, the first has all the following siblings of the others, and the
 * last all the preceding ones. So only that one is walked from. */
static NodeSet siblings(Walk *walk, NodeSet from, bool following, const LabelTest *test) {
    const Graph *graph = walk->graph;
    NodeList out = {0};
    NodeList done = {0}; /* the parents dealt with that enclose the node at hand, outermost first */
    for (size_t i = 0; i < from.count; i++) {
        NodeId node = from.ids[following ? i : from.count - 1 - i];
        if (!graph_is(graph, node, CHILD_KINDS))
            continue;
        NodeId parent = graph->parents[node];
        while (done.count && (done.items[done.count - 1] >= node ||
                              graph->ends[done.items[done.count - 1]] <= node))
            done.count--;
        if (done.count && done.items[done.count - 1] == parent)
            continue;
        VECTOR_PUSH(walk->arena, &done, parent);
        if (following)
            add_siblings(walk, graph->ends[node], graph->ends[parent], test, &out);
        else
            add_siblings(walk, parent + 1, node, test, &out);
    }
    return node_set_sort(walk->arena, &out);
}

static NodeSet following_or_preceding(Walk *walk, NodeSet from, bool following,
                                      const LabelTest *test) {
    const Graph *graph = walk->graph;
    NodeList out = {0};
    for (size_t i = 0; i < from.count;) {
        NodeRange document = graph_document_of(graph, from.ids[i])->nodes;
        NodeId first_end = document.end;
        for (; i < from.count && from.ids[i] < document.end; i++)
            first_end = MIN(first_end, graph->ends[from.ids[i]]);
        if (following) {
            scan_range(walk, (NodeRange){first_end, document.end}, test, &out);
            continue;
        }
        NodeId last = from.ids[i - 1];
        size_t kept = out.count;
        scan_range(walk, (NodeRange){document.first, last}, test, &out);
        for (size_t j = kept; j < out.count; j++)
            if (graph->ends[out.items[j]] <= last)
                out.items[kept++] = out.items[j];
        out.count = kept;
    }
    return node_set_of(&out);
}

static NodeSet follow(Walk *walk, const PairSet *edges, NodeSet from) {
    if (!from.count)
        return from;
    NodeList out = {0};
    PairCursor edge = pair_set_seek(edges, pair_of(from.ids[0], 0));
    for (size_t i = 0; i < from.count && edge.at; i++) {
        pair_cursor_skip(&edge, pair_of(from.ids[i], 0));
        for (; pair_cursor_has_key(&edge, from.ids[i]); pair_cursor_next(&edge))
            VECTOR_PUSH(walk->arena, &out, pair_value(*edge.at));
    }
    walk_visit(walk, from.count + out.count);
    return node_set_sort(walk->arena, &out);
}

NodeSet axis_targets(Walk *walk, NodeSet sources) {
    return follow(walk, &walk->graph->targets, sources);
}

NodeSet axis_referrers(Walk *walk, NodeSet targets) {
    return follow(walk, &walk->graph->sources, targets);
}

NodeSet axis_step(Walk *walk, NodeSet from, Axis axis, const LabelTest *test) {
    assert(node_set_is_sorted(from));
    if (!test->kinds || !from.count)
        return NO_NODES;
    LabelTest below = *test;
    below.kinds &= CHILD_KINDS;
    switch (axis) {
    case AXIS_CHILD:
    case AXIS_ATTRIBUTE:
        return children(walk, from, test);
    case AXIS_DESCENDANT:
        return descendants(walk, from, test);
    case AXIS_DESCENDANT_OR_SELF:
        return node_set_union(walk->arena, filter(walk, from, test),
                              axis_step(walk, from, AXIS_DESCENDANT, &below));
    case AXIS_SELF:
        return filter(walk, from, test);
    case AXIS_FOLLOWING:
    case AXIS_PRECEDING:
        return following_or_preceding(walk, from, axis == AXIS_FOLLOWING, test);
    case AXIS_FOLLOWING_SIBLING:
    case AXIS_PRECEDING_SIBLING:
        return siblings(walk, from, axis == AXIS_FOLLOWING_SIBLING, test);
    case AXIS_REFERENCE:
        return filter(walk, axis_targets(walk, from), test);
    case AXIS_PARENT:
        return filter(walk, axis_parents(walk, from), test);
    case AXIS_ANCESTOR:
        return ancestors(walk, from, test);
    case AXIS_ANCESTOR_OR_SELF:
        return node_set_union(walk->arena, filter(walk, from, test), ancestors(walk, from, test));
    case AXIS_NAMESPACE:
        break;
    }
    return NO_NODES;
}

uint32_t axis_kinds(Axis axis) {
    switch (axis) {
    case AXIS_ATTRIBUTE:
        return KIND_BIT(NODE_ATTRIBUTE);
    case AXIS_NAMESPACE:
        return KIND_BIT(NODE_NAMESPACE);
    case AXIS_REFERENCE:
        return KIND_BIT(NODE_ELEMENT);
    case AXIS_SELF:
    case AXIS_PARENT:
    case AXIS_ANCESTOR:
    case AXIS_ANCESTOR_OR_SELF:
    case AXIS_DESCENDANT_OR_SELF:
        return ALL_KINDS;
    default:
        return CHILD_KINDS;
    }
}
