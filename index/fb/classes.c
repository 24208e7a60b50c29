#include "index/fb/classes.h"

#include "base/sort.h"

/* A node that has one of the index's labels. */
typedef struct {
    NodeId node;
    uint32_t above; /* the nearest such ancestor, or NO_ENTRY */
    uint32_t kind;  /* which of the labels */
    uint32_t place;
} Member;

/* A set of the index's labels is one word. */
enum { MOST_LABELS = 64 };

typedef struct {
    Label label;
    unsigned roles;
    uint64_t above[2]; /* by Reach: the kinds that look down to it */
} Kind;

typedef struct {
    Fb *fb;
    const IndexEdit *edit;
    VECTOR(Kind) kinds;
    VECTOR(Member) members;
    uint32_t *forward;
} Projection;

static uint32_t kind_of(const Projection *projection, Label label) {
    uint32_t kind = 0;
    while (kind < projection->kinds.count && projection->kinds.items[kind].label != label)
        kind++;
    return kind;
}

static bool find_kinds(Projection *projection) {
    PAIR_SET_EVERY (role, &projection->fb->roles) {
        if (!projection->kinds.count ||
            kind_of(projection, pair_key(*role.at)) == projection->kinds.count)
            VECTOR_PUSH(projection->edit->arena, &projection->kinds,
                        (Kind){.label = pair_key(*role.at)});
        projection->kinds.items[projection->kinds.count - 1].roles |= pair_value(*role.at);
    }
    PAIR_SET_EVERY (edge, &projection->fb->edges) {
        uint32_t from = kind_of(projection, pair_key(*edge.at));
        uint32_t to = kind_of(projection, arc_end(pair_value(*edge.at)));
        if (MAX(from, to) >= MIN(projection->kinds.count, MOST_LABELS))
            return false;
        projection->kinds.items[to].above[arc_kind(pair_value(*edge.at))] |= (uint64_t)1 << from;
    }
    return projection->kinds.count <= MOST_LABELS;
}

static void find_members(Projection *projection, NodeRange range) {
    const Graph *graph = projection->edit->graph;
    Walk walk = {.graph = graph, .arena = projection->edit->arena};
    LabelTest tests[MOST_LABELS];
    for (size_t i = 0; i < projection->kinds.count; i++)
        tests[i] = label_test_of(&graph->labels, projection->kinds.items[i].label);
    NodeSet nodes = axis_scan_any(&walk, range, tests, projection->kinds.count);
    Map latest = map_in(walk.arena); /* parent and kind -> its last such child so far, plus one */
    VECTOR_RESERVE(walk.arena, &projection->members, nodes.count);
    Member *members = projection->members.items;
    for (uint32_t i = 0; i < nodes.count; i++) {
        Member member = {nodes.ids[i], i - 1, kind_of(projection, graph_label(graph, nodes.ids[i])),
                         0};
        while (member.above != NO_ENTRY && graph->ends[members[member.above].node] <= member.node)
            member.above = members[member.above].above;
        if (projection->kinds.items[member.kind].roles & ROLE_PLACED) {
            uint64_t *sibling = map_at(&latest, pair_of(graph->parents[member.node], member.kind));
            member.place = PLACE_LAST | (*sibling ? 0 : PLACE_FIRST);
            if (*sibling)
                members[*sibling - 1].place &= ~(uint32_t)PLACE_LAST;
            *sibling = i + 1;
        }
        members[projection->members.count++] = member;
    }
}

/* False if there are far more edges than members, as below a label that nests in itself. */
static bool find_edges(const Projection *projection, PairList *edges) {
    /* More than the depth of ordinary documents, so only a label that nests in itself gets there.
     */
    enum { STEPS_PER_MEMBER = 32 };
    Arena *arena = projection->edit->arena;
    const Member *members = projection->members.items;
    size_t steps = 0;
    for (uint32_t i = 0; i < projection->members.count; i++) {
        const uint64_t *watchers = projection->kinds.items[members[i].kind].above;
        uint32_t up = members[i].above;
        if (up != NO_ENTRY && watchers[REACH_CHILD] >> members[up].kind & 1 &&
            projection->edit->graph->parents[members[i].node] == members[up].node)
            VECTOR_PUSH(arena, edges, pair_of(up, arc_of(i, REACH_CHILD)));
        for (; watchers[REACH_DESCENDANT] && up != NO_ENTRY; up = members[up].above, steps++)
            if (watchers[REACH_DESCENDANT] >> members[up].kind & 1)
                VECTOR_PUSH(arena, edges, pair_of(up, arc_of(i, REACH_DESCENDANT)));
        if (steps > STEPS_PER_MEMBER * projection->members.count)
            return false;
    }
    sort_64(arena, edges->items, edges->count);
    return true;
}

static bool refine_forwards(Projection *projection) {
    Fb *fb = projection->fb;
    const IndexEdit *edit = projection->edit;
    PairList edges = {0};
    if (!find_edges(projection, &edges))
        return false;
    NodeList key = {0};
    uint32_t unrefined[MOST_LABELS] = {0};
    for (size_t kind = 0; kind < projection->kinds.count; kind++) {
        VECTOR_PUSH(edit->arena, &key, NO_ENTRY);
        VECTOR_PUSH(edit->arena, &key, projection->kinds.items[kind].label);
        unrefined[kind] = refinement_intern(edit->region, &fb->forward, edit->arena, &key);
    }
    projection->forward = ARENA_ARRAY(edit->arena, uint32_t, projection->members.count);
    for (size_t i = 0; i < projection->members.count; i++)
        projection->forward[i] = unrefined[projection->members.items[i].kind];
    for (uint32_t round = 0; round < fb->depth; round++)
        refinement_round(edit->region, &fb->forward, edit->arena, projection->forward,
                         projection->members.count, &edges);
    while (fb->labels.count < dictionary_count(&fb->forward)) {
        Refined name = refinement_read(&fb->forward, (uint32_t)fb->labels.count);
        Label label = name.own == NO_ENTRY ? name.neighbours.ids[0] : fb->labels.items[name.own];
        COLUMN_PUSH(edit->region, &fb->labels, label);
    }
    return fb->labels.count <= FB_MOST_CLASSES;
}

static bool refine_backwards(const Projection *projection, Buckets *buckets) {
    Fb *fb = projection->fb;
    const IndexEdit *edit = projection->edit;
    const Member *members = projection->members.items;
    uint32_t *nearest = ARENA_ARRAY(edit->arena, uint32_t, projection->members.count); /* class */
    for (size_t i = 0; i < projection->members.count; i++) {
        uint32_t up = members[i].above;
        unsigned roles = projection->kinds.items[members[i].kind].roles;
        nearest[i] = up == NO_ENTRY ? NO_ENTRY : nearest[up];
        if (!(roles & ROLE_STEP))
            continue;
        NodeId parent = edit->graph->parents[members[i].node];
        bool child = up == NO_ENTRY
                         ? graph_kind(edit->graph, parent) == NODE_DOCUMENT
                         : members[up].node == parent &&
                               projection->kinds.items[members[up].kind].roles & ROLE_STEP;
        FbKey key = {nearest[i], projection->forward[i],
                     members[i].place | (child ? PLACE_CHILD : 0)};
        nearest[i] = dictionary_intern(edit->region, &fb->backward, KEY_OF(key));
        if (nearest[i] == FB_MOST_CLASSES)
            return false;
        if (roles & ROLE_LAST)
            buckets_add(buckets, nearest[i], members[i].node);
    }
    return true;
}

static bool classify(Fb *fb, const IndexEdit *edit, NodeRange range, Buckets *buckets) {
    Projection projection = {.fb = fb, .edit = edit};
    if (!find_kinds(&projection))
        return false;
    find_members(&projection, range);
    return !projection.members.count ||
           (refine_forwards(&projection) && refine_backwards(&projection, buckets));
}

static Extent *edit_extent(Fb *fb, const IndexEdit *edit, uint32_t backward) {
    return table_edit(edit->region, &fb->extents, backward, sizeof(Extent));
}

static void forget(Fb *fb, const IndexEdit *edit, const GraphChange *change) {
    for (uint32_t i = 0; i < fb->extents.count && change->removed.count; i++)
        if (extent_has_removed(fb_extent(fb, i), change))
            extent_forget_removed(edit, edit_extent(fb, edit, i), change);
}

void fb_update(void *state, IndexEdit *edit, const GraphChange *change) {
    Fb *fb = state;
    Buckets buckets = buckets_in(edit->arena);
    fb->overgrown = fb->overgrown ||
                    !classify(fb, edit, (NodeRange){fb->covered, edit->graph->count}, &buckets);
    if (fb->overgrown)
        return;
    forget(fb, edit, change);
    while (fb->extents.count < dictionary_count(&fb->backward))
        table_append(edit->region, &fb->extents, sizeof(Extent));
    for (size_t i = 0; i < buckets.list.count; i++)
        extent_append(edit, edit_extent(fb, edit, buckets.list.items[i].key),
                      node_set_of(&buckets.list.items[i].nodes));
    fb->covered = edit->graph->count;
}

/* Refines all the data anew, in dictionaries that start as copies of the index's. */
void fb_verify(const void *state, Walk *walk) {
    const Fb *fb = state;
    if (fb->overgrown)
        return;
    IndexEdit edit = {
        .region = region_create(walk->arena->task), .graph = walk->graph, .arena = walk->arena};
    Fb fresh = {.roles = fb->roles, .edges = fb->edges, .depth = fb->depth};
    for (uint32_t i = 0; i < dictionary_count(&fb->forward); i++)
        dictionary_intern(edit.region, &fresh.forward, dictionary_text(&fb->forward, i));
    for (uint32_t i = 0; i < dictionary_count(&fb->backward); i++)
        dictionary_intern(edit.region, &fresh.backward, dictionary_text(&fb->backward, i));
    Buckets expected = buckets_in(walk->arena);
    if (!classify(&fresh, &edit, graph_all(walk->graph), &expected))
        return;
    access_path_require(walk, dictionary_count(&fresh.backward) == fb->extents.count,
                        "every node has a class");
    for (uint32_t i = 0; i < fb->extents.count; i++) {
        NodeSet held =
            extent_read(walk->arena, walk->graph, fb_extent(fb, i), graph_all(walk->graph));
        NodeSet real = node_set_of(buckets_open(&expected, i));
        access_path_require(walk,
                            fb_extent(fb, i)->live == real.count && node_set_equal(held, real),
                            "each extent has the nodes of its class");
    }
}
