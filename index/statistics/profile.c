#include "index/statistics/profile.h"

#include "base/map.h"
#include "base/sort.h"
#include "graph/text_reader.h"
#include "index/paths/automaton.h"
#include "index/refinement.h"

const char *const profile_technique_names[] = {"label",    "parent", "path", "depth",
                                               "skeleton", "ak",     "fb",   NULL};

static Label label_of(const Profile *profile, const Graph *graph, size_t vertex) {
    return vertex ? graph_label(graph, profile->nodes.ids[vertex]) : LABEL_DOCUMENT;
}

/* `positions` gets each node's vertex. */
static Profile find_vertices(Walk *walk, uint32_t *positions) {
    const Graph *graph = walk->graph;
    LabelTest test = label_test_kinds(VERTEX_KINDS | KIND_BIT(NODE_TEXT));
    NodeSet nodes = axis_scan(walk, graph_all(graph), &test);
    TextReader *reader = text_reader_create(walk->arena->task, graph);
    NodeId *kept = ARENA_ARRAY(walk->arena, NodeId, nodes.count + 1);
    uint32_t *parents = ARENA_ARRAY(walk->arena, uint32_t, nodes.count + 1);
    kept[0] = NO_NODE;
    parents[0] = NO_ENTRY;
    uint32_t count = 1;
    for (size_t i = 0; i < nodes.count; i++) {
        NodeId node = nodes.ids[i];
        NodeKind kind = graph_kind(graph, node);
        positions[node] = kind == NODE_DOCUMENT ? 0 : count;
        if (kind == NODE_DOCUMENT ||
            (kind == NODE_TEXT && !text_trim(text_reader_value(reader, node)).length))
            continue;
        kept[count] = node;
        parents[count++] = positions[graph->parents[node]];
    }
    return (Profile){{kept, count}, parents, ARENA_ARRAY(walk->arena, uint32_t, count)};
}

static void by_ancestors(Profile *profile, Walk *walk, Technique technique) {
    Map paths = map_in(walk->arena);
    profile->classes[0] = technique == BY_PARENT ? NO_ENTRY : 0;
    for (size_t i = 1; i < profile->nodes.count; i++) {
        uint32_t parent = profile->parents[i];
        if (technique == BY_PARENT) {
            profile->classes[i] = label_of(profile, walk->graph, parent);
        } else if (technique == BY_DEPTH) {
            profile->classes[i] = profile->classes[parent] + 1;
        } else {
            uint64_t *path = map_at(
                &paths, pair_of(profile->classes[parent], label_of(profile, walk->graph, i)));
            if (!*path)
                *path = paths.count;
            profile->classes[i] = (uint32_t)*path;
        }
    }
}

/* Going backwards, a vertex's children are the last to have been stacked. */
static void by_skeleton(Profile *profile, Walk *walk) {
    Region *region = region_create(walk->arena->task);
    Dictionary shapes = {0};
    NodeList waiting = {0};
    NodeList key = {0};
    for (size_t i = profile->nodes.count; i-- > 0; key.count = 0) {
        VECTOR_PUSH(walk->arena, &key, label_of(profile, walk->graph, i));
        for (; waiting.count && profile->parents[waiting.items[waiting.count - 1]] == i;
             waiting.count--)
            VECTOR_PUSH(walk->arena, &key, profile->classes[waiting.items[waiting.count - 1]]);
        profile->classes[i] =
            dictionary_intern(region, &shapes, KEY_OF_ARRAY(key.items, key.count));
        VECTOR_PUSH(walk->arena, &waiting, (uint32_t)i);
        task_tick(walk->arena->task, key.count);
    }
}

static PairList neighbours(const Profile *profile, Walk *walk, const uint32_t *positions,
                           bool forward) {
    PairList edges = {0};
    VECTOR_RESERVE(walk->arena, &edges, profile->nodes.count + walk->graph->targets.count);
    for (uint32_t i = 1; i < profile->nodes.count; i++)
        edges.items[edges.count++] = forward ? pair_of(profile->parents[i], arc_of(i, EDGE_TREE))
                                             : pair_of(i, arc_of(profile->parents[i], EDGE_TREE));
    PAIR_SET_EVERY (edge, forward ? &walk->graph->targets : &walk->graph->sources)
        edges.items[edges.count++] = pair_of(
            positions[pair_key(*edge.at)], arc_of(positions[pair_value(*edge.at)], EDGE_REFERENCE));
    sort_64(walk->arena, edges.items, edges.count);
    return edges;
}

/* Stops early once a round splits nothing. Returns the number of classes. */
static uint32_t refine(Profile *profile, Walk *walk, const PairList *edges, uint32_t rounds,
                       uint32_t classes) {
    for (uint32_t before = NO_ENTRY; rounds-- > 0 && classes != before;) {
        Region *region = region_create(walk->arena->task);
        Dictionary names = {0};
        refinement_round(region, &names, walk->arena, profile->classes, profile->nodes.count,
                         edges);
        before = classes;
        classes = dictionary_count(&names);
        task_keep(walk->arena->task, region);
        region_release(region);
    }
    return classes;
}

static void by_bisimilarity(Profile *profile, Walk *walk, const uint32_t *positions,
                            const ProfileRequest *request) {
    uint32_t turns = request->technique == BY_FB ? request->tree_depth : 0;
    PairList edges[2] = {neighbours(profile, walk, positions, false),
                         turns ? neighbours(profile, walk, positions, true) : (PairList){0}};
    uint32_t classes = 0;
    for (uint32_t idle = 0; idle < 2; turns--) {
        uint32_t before = classes;
        classes = refine(profile, walk, &edges[turns % 2],
                         turns % 2 ? request->forward : request->backward, classes);
        idle = classes == before ? idle + 1 : 0;
        if (!turns)
            return;
    }
}

Profile profile_compute(Walk *walk, const ProfileRequest *request) {
    uint32_t *positions = ARENA_ARRAY(walk->arena, uint32_t, walk->graph->count);
    Profile profile = find_vertices(walk, positions);
    for (size_t i = 0; i < profile.nodes.count; i++)
        profile.classes[i] = label_of(&profile, walk->graph, i);
    if (request->technique == BY_SKELETON)
        by_skeleton(&profile, walk);
    else if (request->technique >= BY_AK)
        by_bisimilarity(&profile, walk, positions, request);
    else if (request->technique != BY_LABEL)
        by_ancestors(&profile, walk, request->technique);
    return profile;
}

typedef struct {
    uint32_t size;
    uint32_t atomic;
    uint32_t first; /* vertex */
} PartitionSize;

static int by_size(const void *a, const void *b) {
    const PartitionSize *left = a;
    const PartitionSize *right = b;
    return left->size != right->size ? SORT_ORDER(right->size, left->size)
                                     : SORT_ORDER(left->first, right->first);
}

static Text name_of(const Profile *profile, Walk *walk, uint32_t vertex) {
    Label label = label_of(profile, walk->graph, vertex);
    return label == LABEL_TEXT ? TEXT("DATA")
                               : label_display(walk->arena, &walk->graph->labels, label);
}

/* What the partition's members share, told by one of them. */
static Text describe(const Profile *profile, Walk *walk, Technique technique, uint32_t vertex) {
    enum { LONGEST_DESCRIPTION = 400 };
    if (technique == BY_PARENT)
        return name_of(profile, walk, profile->parents[vertex]);
    if (technique == BY_DEPTH)
        return text_format(walk->arena, "%u", profile->classes[vertex]);
    if (technique == BY_LABEL || technique == BY_SKELETON || !vertex)
        return name_of(profile, walk, vertex);
    Text path = TEXT("");
    for (; vertex && path.length < LONGEST_DESCRIPTION; vertex = profile->parents[vertex]) {
        Text name = name_of(profile, walk, vertex);
        path = text_format(walk->arena, "/%.*s%.*s", TEXT_ARGUMENTS(name), TEXT_ARGUMENTS(path));
    }
    return path;
}

void profile_write(const Profile *profile, Walk *walk, Technique technique, Json *json) {
    enum { PARTITIONS_LISTED = 10 };
    size_t room = MAX(profile->nodes.count, labels_count(&walk->graph->labels));
    PartitionSize *sizes = ARENA_ZEROED(walk->arena, PartitionSize, room);
    for (uint32_t i = profile->classes[0] == NO_ENTRY; i < profile->nodes.count; i++) {
        PartitionSize *partition = &sizes[profile->classes[i]];
        if (!partition->size++)
            partition->first = i;
        partition->atomic += label_of(profile, walk->graph, i) == LABEL_TEXT;
    }
    size_t count = 0;
    size_t atomic = 0;
    size_t complex = 0;
    for (size_t i = 0; i < room; i++) {
        if (!sizes[i].size)
            continue;
        atomic += sizes[i].atomic == sizes[i].size;
        complex += !sizes[i].atomic;
        sizes[count++] = sizes[i];
    }
    sort_items(walk->arena, sizes, count, sizeof *sizes, by_size);
    json_string(json, "technique", profile_technique_names[technique]);
    json_integer(json, "vertices", profile->nodes.count);
    json_integer(json, "partitions", count);
    json_integer(json, "atomic", atomic);
    json_integer(json, "complex", complex);
    json_integer(json, "mixed", count - atomic - complex);
    json_open_array(json, "largest");
    for (const PartitionSize *partition = sizes; partition < sizes + MIN(count, PARTITIONS_LISTED);
         partition++) {
        json_open_object(json, NULL);
        json_text(json, "name", describe(profile, walk, technique, partition->first));
        json_integer(json, "size", partition->size);
        json_string(json, "kind",
                    !partition->atomic                     ? "complex"
                    : partition->atomic == partition->size ? "atomic"
                                                           : "mixed");
        json_close_object(json);
    }
    json_close_array(json);
}
