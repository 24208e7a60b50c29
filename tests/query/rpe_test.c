/* Regular paths against their definition: sets of nodes, an edge at a time, with no automaton. */
#include "format/locator.h"
#include "tests/support/fixture.h"
#include "tests/support/random.h"

typedef struct Path {
    char sign; /* . | * + ? or 0 for a label */
    const char *name;
    const struct Path *left;
    const struct Path *right;
} Path;

static const Path *random_path(Random *random, int depth) {
    Path *path = ARENA_NEW(random->arena, Path);
    path->sign = *random_choice(random, depth ? ".;.;.;.;|;*;+;?;" : "");
    path->name = random_choice(random, "a;a;b;b;c;d;_;@r;@r");
    if (path->sign)
        path->left = random_path(random, depth - 1);
    if (path->sign == '.' || path->sign == '|')
        path->right = random_path(random, depth - 1);
    return path;
}

static const char *spell(Task *task, const Path *path) {
    if (!path->sign)
        return path->name;
    return FORMAT("(%s%c%s)", spell(task, path->left), path->sign,
                  path->right ? spell(task, path->right) : "");
}

/* Where paths have come to: those of no edge so far, and those of at least one. */
typedef struct {
    NodeSet unmoved;
    NodeSet moved;
} Reached;

static Reached unite(Walk *walk, Reached a, Reached b) {
    return (Reached){node_set_union(walk->arena, a.unmoved, b.unmoved),
                     node_set_union(walk->arena, a.moved, b.moved)};
}

static Reached follow(Walk *walk, const Path *path, Reached from) {
    if (path->sign == '.')
        return follow(walk, path->right, follow(walk, path->left, from));
    if (path->sign == '|')
        return unite(walk, follow(walk, path->left, from), follow(walk, path->right, from));
    if (path->sign) {
        Reached reached = follow(walk, path->left, from);
        for (size_t before = 0; path->sign != '?' && before != reached.moved.count;) {
            before = reached.moved.count;
            reached = unite(walk, reached, follow(walk, path->left, reached));
        }
        return path->sign == '+' ? reached : unite(walk, reached, from);
    }
    bool attribute = *path->name == '@';
    LabelTest test =
        label_test_named(&walk->graph->labels, attribute ? NODE_ATTRIBUTE : NODE_ELEMENT, &TEXT(""),
                         &(Text){path->name + attribute, 1});
    if (*path->name == '_')
        test = label_test_kinds(VERTEX_KINDS);
    NodeSet nodes = node_set_union(walk->arena, from.unmoved, from.moved);
    return (Reached){NO_NODES,
                     node_set_union(walk->arena, axis_step(walk, nodes, AXIS_CHILD, &test),
                                    axis_step(walk, nodes, AXIS_REFERENCE, &test))};
}

static const char *write_paths(Task *task, const Graph *graph, NodeSet nodes) {
    Locator locator = locator_in(&task->arena, graph);
    Buffer out = buffer_in(&task->arena);
    for (size_t i = 0; i < nodes.count; i++) {
        buffer_add_string(&out, i ? "|" : "");
        locator_write_xpath(&locator, nodes.ids[i], &out);
    }
    return buffer_string(&out);
}

static void compare_with_seed(Task *task, void *seed) {
    Random random = {*(uint64_t *)seed, &task->arena};
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d.xml", random_xml(&random, 20 + random_below(&random, 150)));
    Walk walk = {.graph = &collection_snapshot(fixture_collection(fixture, task), task)->graph,
                 .arena = &task->arena};
    const LabelTest starts[] = {
        label_test_kinds(VERTEX_KINDS), label_test_kinds(KIND_BIT(NODE_DOCUMENT)),
        label_test_named(&walk.graph->labels, NODE_ATTRIBUTE, &TEXT(""), &TEXT("r")),
        label_test_named(&walk.graph->labels, NODE_ELEMENT, &TEXT(""), &TEXT("c"))};
    static const char *const CONTEXTS[] = {"", "", ",\"context\":\"//@r\"", ",\"context\":\"//c\""};
    for (size_t i = 0; i < 12; i++) {
        size_t start = i % COUNT_OF(starts);
        const Path *path = random_path(&random, 3);
        NodeSet wanted =
            follow(&walk, path,
                   (Reached){axis_scan(&walk, graph_all(walk.graph), &starts[start]), NO_NODES})
                .moved;
        const char *more = FORMAT(",\"language\":\"rpe\",\"fields\":[\"path\"]%s", CONTEXTS[start]);
        fixture_expect(fixture, task, FORMAT("%s%s", start == 1 ? "^" : "", spell(task, path)),
                       more, write_paths(task, walk.graph, wanted));
    }
}

TEST(regular_paths_mean_what_they_say) {
    test_each_seed(task, 15, compare_with_seed);
}

TEST(odd_names_go_in_quotes_and_errors_have_a_place) {
    static const char *const CASES[][2] = {
        {"r.\"a.b\".\"_\"", "x"},
        {"^r._._", "x|y"},
        {"r.p:q", ""},
        {"*:q.@_", "y"},
        {"r..a", "line 1, column 3: expected a name, _ or (, but found \".\""},
        {"(r", "line 1, column 3: expected one of . | * + ? ), but the query ends"},
        {"r/a", "line 1, column 2: expected one of . | * + ? or the end, but found \"/\""},
    };
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d.xml", "<r><a.b><_>x</_></a.b><p:q xmlns:p='urn:p' k='y'/></r>");
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        fixture_expect(fixture, task, CASES[i][0], ",\"language\":\"rpe\"", CASES[i][1]);
}
