#include "tests/support/fixture.h"

static void run_times(const Fixture *fixture, Task *task, const char *query, int times) {
    while (times-- > 0)
        fixture_query(fixture, task, query, ",\"language\":\"rpe\"");
}

static const char *required_paths(const Fixture *fixture, Task *task) {
    return fixture_print(task, fixture_index(fixture, task, "apex"), "paths");
}

/* The paper's example of extraction and update: B.D is required, and then the workload is
 * {A.D, C, A.D} with a minimum support of 0.6. */
TEST(the_papers_workload_replaces_one_required_path_by_another) {
    Fixture *fixture = fixture_open(task, "tuning.window=3 tuning.min_support=0.6");
    fixture_put(fixture, task, "d", "<A><B><D/><D/></B><C><D/></C><D/></A>");
    EXPECT(fixture_plan(fixture, task, "B.D", "rpe", "apex").validated == 4);
    EXPECT(fixture_number(fixture_index(fixture, task, "apex"), "nodes") ==
           5); /* APEX⁰: the root and four labels */
    run_times(fixture, task, "B.D", 3);
    fixture_tune(fixture, task);
    EXPECT_TEXT(required_paths(fixture, task), "[\"B.D\"]");
    EXPECT(fixture_plan(fixture, task, "B.D", "rpe", "apex").validated == 0);
    EXPECT(fixture_plan(fixture, task, "A.D", "rpe", "apex").validated == 4);
    run_times(fixture, task, "A.D", 1);
    run_times(fixture, task, "C", 1);
    run_times(fixture, task, "A.D", 1);
    EXPECT_PART(fixture_print(task, fixture_tune(fixture, task), "changes"),
                "\"action\":\"drop\",\"target\":\"B.D\"");
    EXPECT_TEXT(required_paths(fixture, task), "[\"A.D\"]");
    EXPECT(fixture_plan(fixture, task, "A.D", "rpe", "apex").validated == 0);
    EXPECT(fixture_plan(fixture, task, "B.D", "rpe", "apex").validated == 4);
    fixture_check(fixture, task);
}

static const char STAGE[] =
    "<!DOCTYPE db [<!ATTLIST play id ID #IMPLIED><!ATTLIST player in IDREFS #IMPLIED>]>"
    "<db><player in='p q'><name>Lead</name></player><author><name>Pen</name><play "
    "id='p'><title>Tide</title></play></author>"
    "<play id='q'><title>Moor</title></play><play id='r'><title>Ash</title></play></db>";

TEST(both_types_of_query_are_answered_and_overlapping_extents_give_no_repeats) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", STAGE);
    fixture_expect(fixture, task, "//author/play/title", "", "Tide");
    fixture_expect(fixture, task, "//player/@in=>play/title", "", "Tide|Moor");
    fixture_expect(fixture, task, "//play/title", "", "Tide|Moor|Ash");
    fixture_expect(fixture, task, "//author//title", "", "Tide");
    Plan across = fixture_plan(fixture, task, "//player/@in=>play/title", "xpath", "apex");
    EXPECT_TEXT(across.used, "[\"apex\"]");
    EXPECT(across.validated == 0);
    Plan below = fixture_plan(fixture, task, "//author//title", "xpath", "apex");
    EXPECT_TEXT(below.used, "[\"apex\"]");
    EXPECT(below.count == 1);
}

TEST(a_path_that_is_not_required_is_joined_from_its_required_parts) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", STAGE);
    run_times(fixture, task, "db.player.@in", 1);
    run_times(fixture, task, "@in.play.title", 1);
    fixture_tune(fixture, task);
    EXPECT(!strstr(required_paths(fixture, task), "player.@in.play"));
    Plan joined = fixture_plan(fixture, task, "db.player.@in.play.title", "rpe", "apex");
    EXPECT_TEXT(joined.used, "[\"apex\"]");
    EXPECT(joined.count == 2 && joined.validated == 0);
}

TEST(support_counts_a_path_once_per_query_and_subpaths_follow) {
    Fixture *fixture = fixture_open(task, "tuning.min_support=0.5");
    fixture_put(fixture, task, "d", "<a><b><a><b/></a></b><c><d><e/></d></c></a>");
    run_times(fixture, task, "a.b.a.b", 1);
    run_times(fixture, task, "c.d.e", 2);
    fixture_tune(fixture, task);
    EXPECT_TEXT(required_paths(fixture, task), "[\"c.d\",\"c.d.e\",\"d.e\"]");
}

TEST(the_graph_grows_and_shrinks_with_each_write) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", STAGE);
    fixture_expect(fixture, task, "//player/@in=>play/title", "", "Tide|Moor");
    const cJSON *before = fixture_index(fixture, task, "apex");
    fixture_put(fixture, task, "e", "<other><thing/></other>");
    EXPECT(fixture_number(fixture_index(fixture, task, "apex"), "nodes") ==
           fixture_number(before, "nodes") + 2);
    fixture_call(fixture, task, "DELETE", "/documents/e", "");
    const cJSON *after = fixture_index(fixture, task, "apex");
    EXPECT(fixture_number(after, "nodes") == fixture_number(before, "nodes") &&
           fixture_number(after, "edges") == fixture_number(before, "edges"));
}
