/* The D(k) paper's examples, on data of our own: titles of plays that are under an author, that a
 * player refers to, or both. */
#include "index/dk/dk.h"
#include "tests/support/fixture.h"

static const char STAGE[] =
    "<db><player><role/></player><player><role/></player><author><play><title>Tide</title></"
    "play><play><title>Moor</title></play></author>"
    "<play><title>Ash</title></play></db>";

/* The index nodes that the titles are split into, and their least local similarity; then the
 * levels that were broadcast to the labels before. */
static const char *shape_of(const Fixture *fixture, Task *task) {
    const Snapshot *snapshot = collection_snapshot(fixture_collection(fixture, task), task);
    const Dk *dk = index_set_find(&snapshot->indexes, &dk_path, TEXT(""), "")->state;
    Label labels[3];
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        Text name = text_of((const char *[]){"title", "play", "role"}[i]);
        labels[i] = label_test_named(&snapshot->graph.labels, NODE_ELEMENT, &TEXT(""), &name).label;
    }
    size_t nodes = 0;
    uint32_t least = dk_level_in(&dk->split, labels[0]);
    PAIR_SET_EACH_OF (held, &dk->labelled, labels[0]) {
        const DkNode *node = dk_node(dk, pair_value(*held.at));
        nodes += node->extent.live > 0;
        least = MIN(least, node->similarity);
    }
    return FORMAT("%zu title k=%u, play k=%u, role k=%u", nodes, least,
                  dk_level_in(&dk->broadcast, labels[1]), dk_level_in(&dk->broadcast, labels[2]));
}

/* Returns the data nodes that the tuning visited. No path is frequent, so APEX takes none. */
static double tune_to(const Fixture *fixture, Task *task, const char *query) {
    fixture_query(fixture, task, query, ",\"language\":\"rpe\"");
    fixture_query(fixture, task, "1", "");
    double visited = fixture_number(fixture_tune(fixture, task), "visited");
    fixture_check(fixture, task);
    return visited;
}

static void link_role(const Fixture *fixture, Task *task, const char *method, int role,
                      const char *title) {
    fixture_call(fixture, task, method, "/links",
                 FORMAT("{\"from\":\"(//role)[%d]\",\"to\":\"//play[title='%s']\"}", role, title));
    fixture_check(fixture, task);
}

static Fixture *open_with(Task *task, const char *document) {
    Fixture *fixture = fixture_open(task, "tuning.window=2 tuning.min_support=0.9");
    fixture_put(fixture, task, "d", document);
    return fixture;
}

static Fixture *open_tuned(Task *task) {
    Fixture *fixture = open_with(task, STAGE);
    link_role(fixture, task, "POST", 1, "Tide");
    tune_to(fixture, task, "role.play.title");
    return fixture;
}

TEST(a_path_in_the_tree_splits_nothing) {
    Fixture *fixture = open_with(task, STAGE);
    EXPECT(tune_to(fixture, task, "author.play.title") == 0);
    EXPECT_TEXT(fixture_print(task, fixture_index(fixture, task, "dk"), "requirements"),
                "{\"title\":2}");
    EXPECT_TEXT(shape_of(fixture, task), "0 title k=0, play k=0, role k=0");
    EXPECT(fixture_plan(fixture, task, "author.play.title", "rpe", "dk").validated == 0);
}

TEST(a_requirement_is_broadcast_to_the_parents) {
    Fixture *fixture = open_tuned(task);
    EXPECT_TEXT(shape_of(fixture, task), "3 title k=2, play k=1, role k=0");
    EXPECT(fixture_plan(fixture, task, "role.play.title", "rpe", "dk").validated == 0);
    EXPECT(fixture_plan(fixture, task, "player.role.play.title", "rpe", "dk").validated == 1);
}

TEST(promoting_splits_and_demoting_merges_without_reading_the_data) {
    Fixture *fixture = open_tuned(task);
    EXPECT(tune_to(fixture, task, "^db.player.role.play.title") > 3);
    EXPECT_TEXT(shape_of(fixture, task), "3 title k=5, play k=4, role k=3"); /* the root counts */
    EXPECT(tune_to(fixture, task, "role.play.title") <= 3); /* the titles, from the extents */
    EXPECT_TEXT(shape_of(fixture, task), "3 title k=2, play k=1, role k=0");
    tune_to(fixture, task, "play.title");
    EXPECT_TEXT(shape_of(fixture, task), "0 title k=0, play k=0, role k=0");
}

TEST(a_new_document_joins_the_index_nodes_that_are_there) {
    Fixture *fixture = open_tuned(task);
    fixture_put(fixture, task, "e", STAGE);
    EXPECT_TEXT(shape_of(fixture, task), "3 title k=2, play k=1, role k=0");
    Plan plan = fixture_plan(fixture, task, "role.play.title", "rpe", "dk");
    EXPECT(plan.count == 1 && plan.validated == 0);
}

TEST(an_edge_lowers_k_and_the_next_tuning_promotes_again) {
    Fixture *fixture = open_tuned(task);
    link_role(fixture, task, "POST", 2, "Tide"); /* brings no new label path */
    EXPECT_TEXT(shape_of(fixture, task), "3 title k=2, play k=1, role k=0");

    link_role(fixture, task, "POST", 1, "Moor");
    EXPECT_TEXT(shape_of(fixture, task), "3 title k=1, play k=1, role k=0");
    Plan worn = fixture_plan(fixture, task, "role.play.title", "rpe", "dk");
    EXPECT(worn.count == 2 && worn.validated > 0);
    tune_to(fixture, task, "role.play.title");
    EXPECT_TEXT(shape_of(fixture, task), "2 title k=2, play k=1, role k=0");

    link_role(fixture, task, "DELETE", 1, "Moor");
    EXPECT_TEXT(shape_of(fixture, task), "2 title k=1, play k=1, role k=0");
    EXPECT(fixture_plan(fixture, task, "role.play.title", "rpe", "dk").count == 1);
    tune_to(fixture, task, "role.play.title");
    EXPECT_TEXT(shape_of(fixture, task), "3 title k=2, play k=1, role k=0");
}

TEST(an_edge_keeps_k_only_as_far_back_as_its_label_paths_are_known) {
    Fixture *fixture =
        open_with(task, "<db><player><role/><role/></player><extra><role/></extra>"
                        "<play><title>Tide</title></play><play><title>Moor</title></play></db>");
    link_role(fixture, task, "POST", 1, "Tide");
    link_role(fixture, task, "POST", 2, "Moor");
    tune_to(fixture, task, "player.role.play");
    link_role(fixture, task, "POST", 3, "Tide"); /* role.play is known, extra.role.play is new */
    EXPECT(fixture_plan(fixture, task, "role.play", "rpe", "dk").count == 2);
    EXPECT(fixture_plan(fixture, task, "extra.role.play", "rpe", "dk").count == 1);
}
