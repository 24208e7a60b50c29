#include "index/statistics/profile.h"
#include "tests/support/fixture.h"
#include "tests/support/random.h"

TEST(each_technique_counts_its_partitions) {
    static const char *const CASES[][2] = {
        {"label", "\"vertices\":11,\"partitions\":6,\"atomic\":1,\"complex\":5,\"mixed\":0"},
        {"parent", "\"partitions\":4,\"atomic\":1,\"complex\":2,\"mixed\":1"},
        {"path", "\"partitions\":8,\"atomic\":2"},
        {"depth", "\"partitions\":5,\"atomic\":1,\"complex\":3,\"mixed\":1"},
        {"skeleton", "\"partitions\":8,\"atomic\":1"},
        {"ak&k=0", "\"partitions\":6"},
        {"ak&k=1", "\"partitions\":8"},
        {"fb&kb=1&kf=1&td=1", "\"partitions\":10"},
    };
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", "<r> <a k='1'>x<n>y</n></a> <a><n>z</n></a> <n/><!--c--></r>");
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        EXPECT_PART(fixture_send(fixture, task, "GET", FORMAT("/profile?technique=%s", CASES[i][0]),
                                 TEXT(""))
                        .body,
                    CASES[i][1]);
    EXPECT_PART(
        fixture_send(fixture, task, "GET", "/paths", TEXT("")).body,
        "{\"path\":\"/r/a/n\",\"name\":\"n\",\"depth\":3,\"count\":2,\"samples\":[\"y\",\"z\"]}");
}

/* Bisimilarity by its definition, as a table of which vertices are alike. */
typedef struct {
    size_t count;
    uint8_t *edges; /* from * count + to: 1 for a tree edge, 2 for a reference */
    bool *alike;
} Naive;

static bool is_simulated(const Naive *naive, size_t u, size_t v, bool forward) {
    size_t own = forward ? naive->count : 1;
    size_t other = forward ? 1 : naive->count;
    for (size_t x = 0; x < naive->count; x++) {
        unsigned unmatched = naive->edges[u * own + x * other];
        for (size_t y = 0; y < naive->count && unmatched; y++)
            if (naive->alike[x * naive->count + y])
                unmatched &= ~(unsigned)naive->edges[v * own + y * other];
        if (unmatched)
            return false;
    }
    return true;
}

static void refine(Task *task, Naive *naive, uint32_t rounds, bool forward) {
    while (rounds-- > 0) {
        bool *next = ARENA_ARRAY(&task->arena, bool, naive->count * naive->count);
        for (size_t i = 0; i < naive->count * naive->count; i++)
            next[i] = naive->alike[i] &&
                      is_simulated(naive, i / naive->count, i % naive->count, forward) &&
                      is_simulated(naive, i % naive->count, i / naive->count, forward);
        naive->alike = next;
    }
}

static Naive start_naive(Task *task, const Graph *graph, const Profile *profile) {
    size_t count = profile->nodes.count;
    Naive naive = {count, ARENA_ZEROED(&task->arena, uint8_t, count * count),
                   ARENA_ZEROED(&task->arena, bool, count *count)};
    for (size_t i = 0; i < count * count; i++) {
        NodeId from = i / count ? profile->nodes.ids[i / count] : 0;
        NodeId to = i % count ? profile->nodes.ids[i % count] : 0;
        naive.edges[i] = (uint8_t)((graph->parents[to] == from) +
                                   2 * pair_set_contains(&graph->targets, pair_of(from, to)));
        naive.alike[i] = graph_label(graph, from) == graph_label(graph, to);
    }
    return naive;
}

static void compare_with_seed(Task *task, void *seed) {
    Random random = {*(uint64_t *)seed, &task->arena};
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", random_xml(&random, 25));
    Walk walk = {.graph = &collection_snapshot(fixture_collection(fixture, task), task)->graph,
                 .arena = &task->arena};
    ProfileRequest request = {.technique = random_one_in(&random, 3) ? BY_AK : BY_FB};
    request.backward = random_below(&random, 4);
    request.forward = random_below(&random, 3);
    request.tree_depth = random_below(&random, 4);
    Profile profile = profile_compute(&walk, &request);
    Naive naive = start_naive(task, walk.graph, &profile);
    for (uint32_t turns = request.technique == BY_FB ? request.tree_depth + 1 : 1; turns-- > 0;)
        refine(task, &naive, turns % 2 ? request.forward : request.backward, turns % 2);
    size_t wrong = 0;
    for (size_t i = 0; i < naive.count * naive.count; i++)
        wrong += naive.alike[i] !=
                 (profile.classes[i / naive.count] == profile.classes[i % naive.count]);
    EXPECT(wrong == 0);
}

TEST(ak_and_fb_agree_with_a_naive_refinement) {
    test_each_seed(task, 60, compare_with_seed);
}
