/* A tuning costs by what it changes: in nodes visited, in bytes stored and in memory. */
#include "base/memory.h"
#include "engine/images.h"
#include "storage/keys.h"
#include "tests/support/fixture.h"
#include "tests/support/sampling.h"

enum { CROWD = 3000 };

/* Many fans that each refer to a club, and one coach who refers to one team. */
static Fixture *open_crowd(Task *task, const char *settings) {
    Fixture *fixture = fixture_open_on_disk(task, settings);
    fixture_put(fixture, task, "d",
                FORMAT("<!DOCTYPE r [<!ATTLIST club id ID #IMPLIED><!ATTLIST team id ID #IMPLIED>"
                       "<!ATTLIST fan of IDREF #IMPLIED><!ATTLIST coach leads IDREF #IMPLIED>]>"
                       "<r>%s<coach leads='t'/><team id='t'><motto/></team><guest/></r>",
                       fixture_repeat(task, "<fan of='c#'/><club id='c#'><name/></club>", CROWD)));
    return fixture;
}

static const char CROWDED[] = "//fan/@of=>club/name";
static const char LONELY[] = "//coach/@leads=>team/motto";

static double visits_of_tuning(const Fixture *fixture, Task *task, const char *query) {
    fixture_query(fixture, task, query, "");
    double visited = fixture_number(fixture_tune(fixture, task), "visited");
    fixture_check(fixture, task);
    return visited;
}

/* The stored pieces, each as its key and value. */
typedef struct {
    Arena *arena;
    TextList entries;
} Stored;

static bool note_entry(void *context, Text rest, Text value) {
    Stored *stored = context;
    Buffer entry = buffer_in(stored->arena);
    buffer_add(&entry, rest);
    buffer_add(&entry, value);
    VECTOR_PUSH(stored->arena, &stored->entries, buffer_text(&entry));
    return true;
}

static TextList stored_pieces(const Fixture *fixture, Task *task) {
    Stored stored = {.arena = &task->arena};
    store_scan(engine_shared(fixture->api->engine)->store, task,
               key_of_kind(&task->arena, KEY_INDEX), TEXT(""), note_entry, &stored);
    return stored.entries;
}

/* The bytes of the entries that `before` lacks. */
static size_t bytes_added(const TextList *before, const TextList *after) {
    size_t bytes = 0;
    for (size_t i = 0; i < after->count; i++) {
        bool was_there = false;
        for (size_t j = 0; j < before->count; j++)
            was_there |= text_equal(before->items[j], after->items[i]);
        bytes += was_there ? 0 : after->items[i].length;
    }
    return bytes;
}

static void expect_look_ups(const Fixture *fixture, Task *task, const char *query, double count) {
    for (size_t i = 0; i < 2; i++) {
        Plan plan = fixture_plan(fixture, task, query, "xpath", i ? "dk" : "apex");
        EXPECT_THAT(plan.count == count && plan.validated == 0, "%s: %s has %g, and validated %g",
                    query, plan.used, plan.count, plan.validated);
    }
}

TEST(a_new_path_over_a_few_nodes_visits_and_stores_only_those) {
    Fixture *fixture = open_crowd(task, "");
    EXPECT(visits_of_tuning(fixture, task, CROWDED) > CROWD);
    fixture_put(fixture, task, "e", "<later/>"); /* a piece that is written again now differs */
    TextList before = stored_pieces(fixture, task);
    double visited = visits_of_tuning(fixture, task, LONELY);
    EXPECT_THAT(visited > 0 && visited < 200, "it visited %g nodes", visited);
    TextList after = stored_pieces(fixture, task);
    size_t added = bytes_added(&before, &after);
    EXPECT_THAT(added > 0 && added < 1000, "it stored %zu bytes", added);
    EXPECT(bytes_added(&after, &before) < 100); /* only D(k)'s requirements were replaced */

    fixture_restart(fixture, task);
    expect_look_ups(fixture, task, CROWDED, CROWD);
    expect_look_ups(fixture, task, LONELY, 1);
    fixture_check(fixture, task);
}

TEST(a_round_after_one_link_visits_only_what_lies_past_it) {
    Fixture *fixture = open_crowd(task, "");
    visits_of_tuning(fixture, task, CROWDED);
    fixture_call(fixture, task, "POST", "/links", "{\"from\":\"//guest\",\"to\":\"(//club)[9]\"}");
    EXPECT_TEXT(fixture_print(task, fixture_index(fixture, task, "dk"), "worn"), "true");
    double visited = visits_of_tuning(fixture, task, CROWDED);
    EXPECT_THAT(visited > 0 && visited < 100, "it visited %g nodes", visited);
    EXPECT_TEXT(fixture_print(task, fixture_index(fixture, task, "dk"), "worn"), "false");
    expect_look_ups(fixture, task, CROWDED, CROWD);

    fixture_restart(fixture, task); /* the stored pieces are from before the link */
    expect_look_ups(fixture, task, CROWDED, CROWD);
    fixture_check(fixture, task);
}

static double bytes_held(const Fixture *fixture, Task *task) {
    return fixture_number(fixture_index(fixture, task, "apex"), "bytes") +
           fixture_number(fixture_index(fixture, task, "dk"), "bytes");
}

TEST(what_is_no_longer_refined_leaves_memory_and_the_store) {
    Fixture *fixture = open_crowd(task, "tuning.window=1");
    visits_of_tuning(fixture, task, CROWDED);
    EXPECT(bytes_held(fixture, task) > 2.0 * CROWD * sizeof(NodeId));
    EXPECT(visits_of_tuning(fixture, task, "//club/name") == 0);
    EXPECT_THAT(bytes_held(fixture, task) < CROWD * sizeof(NodeId), "%g bytes are left",
                bytes_held(fixture, task));
    TextList left = stored_pieces(fixture, task);
    EXPECT(bytes_added(&(TextList){0}, &left) < 200);
    fixture_restart(fixture, task);
    EXPECT_TEXT(fixture_print(task, fixture_index(fixture, task, "apex"), "paths"),
                "[\"club.name\"]");
}

static bool build_with_much_scratch(void *state, IndexEdit *edit, const void *plan,
                                    const void *previous) {
    (void)state, (void)previous;
    return arena_zeroed(edit->arena, *(const size_t *)plan, 1) != NULL;
}

TEST(a_builds_scratch_memory_counts_against_its_room) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", "<r/>");
    const Snapshot *snapshot = collection_snapshot(fixture_collection(fixture, task), task);
    AccessPath greedy = {.name = "greedy", .state_size = 8, .build = build_with_much_scratch};
    Proposal proposal = {.path = &greedy, .target = TEXT(""), .plan = &(size_t){40 * MIB}};
    EXPECT(images_build_index(task, snapshot, &proposal, NULL, MIB).too_large);
    EXPECT(!images_build_index(task, snapshot, &proposal, NULL, 40 * MIB).too_large);
}

enum { WINDOW = 6 };

static void run_workload(const Fixture *fixture, Task *task, const SampledQuery *queries) {
    for (size_t i = 0; i < WINDOW; i++)
        fixture_query(fixture, task, queries[i].text,
                      FORMAT(",\"language\":\"%s\"", queries[i].language));
    fixture_tune(fixture, task);
    fixture_check(fixture, task); /* which builds every extent afresh, and compares */
}

static const char *described(const Fixture *fixture, Task *task) {
    const cJSON *apex = fixture_index(fixture, task, "apex");
    const cJSON *dk = fixture_index(fixture, task, "dk");
    return FORMAT("%s in %g nodes; D(k) has %g nodes and %g edges",
                  fixture_print(task, apex, "paths"), fixture_number(apex, "nodes"),
                  fixture_number(dk, "nodes"), fixture_number(dk, "edges"));
}

static void compare_with_fresh_build(Task *task, void *seed) {
    enum { ROUNDS = 8, DOCUMENTS = 3 };
    Random random = {*(uint64_t *)seed, &task->arena};
    Fixture *updated = fixture_open(task, FORMAT("tuning.window=%d", WINDOW));
    const char *documents[DOCUMENTS] = {0};
    SampledQuery queries[WINDOW];
    for (size_t round = 0; round < ROUNDS; round++) {
        documents[round % DOCUMENTS] = random_xml(&random, 40);
        fixture_put(updated, task, FORMAT("%zu", round % DOCUMENTS), documents[round % DOCUMENTS]);
        const Graph *graph = &collection_snapshot(fixture_collection(updated, task), task)->graph;
        for (size_t i = 0; i < WINDOW; i++)
            if (!round || random_one_in(&random, 2))
                queries[i] = sample_query(&random, graph);
        run_workload(updated, task, queries);
    }
    Fixture *fresh = fixture_open(task, "");
    for (size_t round = ROUNDS - DOCUMENTS; round < ROUNDS; round++)
        fixture_put(fresh, task, FORMAT("%zu", round % DOCUMENTS), documents[round % DOCUMENTS]);
    run_workload(fresh, task, queries);
    EXPECT_TEXT(described(updated, task), described(fresh, task));
}

TEST(any_series_of_writes_and_tunings_gives_what_a_fresh_build_would) {
    test_each_seed(task, 40, compare_with_fresh_build);
}
