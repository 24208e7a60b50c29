#include "tests/support/sampling.h"

#include "base/number.h"
#include "graph/axis.h"
#include "graph/text_reader.h"

#include <math.h>
#include <sys/param.h>

#define PRINT(...) text_format(random->arena, __VA_ARGS__).bytes

static NodeId random_member(Random *random, NodeSet nodes) {
    return nodes.count ? nodes.ids[random_below(random, (uint32_t)nodes.count)] : NO_NODE;
}

static NodeId random_neighbour(Random *random, const Graph *graph, NodeId node, Axis axis) {
    Walk walk = {.graph = graph, .arena = random->arena};
    LabelTest test = label_test_kinds(KIND_BIT(NODE_ELEMENT) | KIND_BIT(NODE_ATTRIBUTE));
    return random_member(random, axis_step(&walk, (NodeSet){&node, 1}, axis, &test));
}

static const char *name_of(Random *random, const Graph *graph, NodeId node) {
    return label_display(random->arena, &graph->labels, graph_label(graph, node)).bytes;
}

/* A path of up to `edges` edges that ends at the node. It goes back over a reference if it can. */
static const char *path_to(Random *random, const Graph *graph, NodeId node, uint32_t edges,
                           bool regular) {
    const char *name = name_of(random, graph, node);
    NodeId parent = graph->parents[node];
    NodeId referrer =
        random_member(random, axis_referrers(&(Walk){.graph = graph, .arena = random->arena},
                                             (NodeSet){&node, 1}));
    bool crosses = referrer != NO_NODE && !random_one_in(random, 4);
    if (edges && !crosses && graph_kind(graph, parent) == NODE_DOCUMENT)
        return PRINT("%s%s", regular ? "^" : "/", name);
    if (!edges)
        return PRINT("%s%s", regular ? "" : "//", name);
    const char *before = path_to(random, graph, crosses ? referrer : parent, edges - 1, regular);
    if (regular)
        return PRINT("%s%s%s", before, random_choice(random, ".;.;.;.;.;.;._?.;._*."),
                     random_one_in(random, 8) ? "_" : name);
    return PRINT("%s%s%s", before, crosses ? "=>" : random_choice(random, "/;/;/;/;//"), name);
}

static const char *branching_pattern(Random *random, const Graph *graph, NodeId element) {
    NodeId child = random_neighbour(random, graph, element, AXIS_CHILD);
    NodeId below = random_neighbour(random, graph, element, AXIS_DESCENDANT);
    const char *name = name_of(random, graph, element);
    const char *first = name_of(random, graph, child);
    switch (random_below(random, 4)) {
    case 0:
        return PRINT("//%s[%s and .//%s]", name, first, name_of(random, graph, below));
    case 1:
        return PRINT("//%s[%s or not(e)]/%s", name, first, first);
    case 2:
        return PRINT("//%s[%s]/%s", name, random_choice(random, "1;last()"), first);
    default:
        return PRINT("//%s[.//%s]/%s", name, name_of(random, graph, below), first);
    }
}

static const char *value_test(Random *random, const Graph *graph, NodeId element) {
    NodeId child = random_neighbour(random, graph, element, AXIS_CHILD);
    const char *name = name_of(random, graph, element);
    const char *path = name_of(random, graph, child);
    Task *task = random->arena->task;
    Text value =
        text_copy(random->arena, text_reader_value(text_reader_create(task, graph), child));
    size_t wanted = 1 + random_below(random, 6);
    int part = (int)text_valid_length(text_slice(value, 0, MIN(value.length, wanted)));
    if (!isnan(number_parse(value)) && !random_one_in(random, 3))
        return PRINT("//%s[%s %s %s]", name, path, random_choice(random, "=;<=;>="), value.bytes);
    switch (random_below(random, 5)) {
    case 0:
        return PRINT("//%s[starts-with(%s, '%.*s')]", name, path, part, value.bytes);
    case 1:
        return PRINT("//%s/%s[contains(., '%.*s')]", name, path, part, value.bytes);
    case 2:
        return PRINT("//%s[%s/text() = '%s']", name, path, value.bytes);
    default:
        return PRINT("//%s[%s = '%s']", name, path, value.bytes);
    }
}

/* Each element of random_xml has an attribute, so it has a child in the sense of this file. */
SampledQuery sample_query(Random *random, const Graph *graph) {
    LabelTest test = label_test_kinds(KIND_BIT(NODE_ELEMENT));
    NodeId element =
        random_member(random, axis_scan(&(Walk){.graph = graph, .arena = random->arena},
                                        graph_all(graph), &test));
    uint32_t edges = 1 + random_below(random, 4);
    switch (random_below(random, 7)) {
    case 0:
        return (SampledQuery){path_to(random, graph, element, edges, false), "xpath"};
    case 1:
    case 2:
        return (SampledQuery){path_to(random, graph, element, edges, true), "rpe"};
    case 3:
        return (SampledQuery){branching_pattern(random, graph, element), "xpath"};
    default:
        return (SampledQuery){value_test(random, graph, element), "xpath"};
    }
}
