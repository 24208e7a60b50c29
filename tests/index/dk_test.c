/* The D(k) paper's examples, on data of our own: titles of plays that are under an author, that a
 * player refers to, or both. */
#include "index/dk/dk.h"
#include "tests/support/fixture.h"

static const char STAGE[] =
    "<db><player><role/></player><player><role/></player><author><play><title>Tide</title></"
    "play><play><title>Moor</title></play></author>"
    "<play><title>Ash</title></play></db>";

typedef struct {
    const Fixture *fixture;
    const char *label;
    uint32_t least;
    size_t nodes;
} LabelNodes;

static void look_at_label(Task *task, void *context) {
    LabelNodes *found = context;
    const Snapshot *snapshot = collection_snapshot(fixture_collection(found->fixture, task), task);
    const Summary *summary =
        &((const Dk *)index_set_find(&snapshot->indexes, &dk_path, TEXT(""), "")->state)->summary;
    Text name = text_of(found->label);
    PAIR_SET_EACH_OF (
        holder, &summary->labelled,
        label_test_named(&snapshot->graph.labels, NODE_ELEMENT, &TEXT(""), &name).label) {
        found->least = MIN(found->least, summary_node(summary, pair_value(*holder.at))->similarity);
        found->nodes++;
    }
}

/* For each label: its index nodes, and their least local similarity. */
static const char *shape_of(const Fixture *fixture, Task *task) {
    static const char *const LABELS[] = {"author", "play", "title"};
    Buffer out = buffer_in(&task->arena);
    for (size_t i = 0; i < COUNT_OF(LABELS); i++) {
        LabelNodes found = {fixture, LABELS[i], UINT32_MAX, 0};
        EXPECT(task_run(look_at_label, &found, &task->error));
        buffer_format(&out, "%s%zu %s k=%u", i ? ", " : "", found.nodes, LABELS[i], found.least);
    }
    return buffer_string(&out);
}

static void tune_to(const Fixture *fixture, Task *task, const char *query) {
    fixture_query(fixture, task, query, ",\"language\":\"rpe\"");
    fixture_tune(fixture, task);
    fixture_check(fixture, task);
}

static Fixture *open_tuned(Task *task) {
    Fixture *fixture = fixture_open(task, "tuning.window=1");
    fixture_put(fixture, task, "d", STAGE);
    tune_to(fixture, task, "author.play.title");
    return fixture;
}

static void link_role(const Fixture *fixture, Task *task, const char *method, int role,
                      const char *title) {
    fixture_call(fixture, task, method, "/links",
                 FORMAT("{\"from\":\"(//role)[%d]\",\"to\":\"//play[title='%s']\"}", role, title));
    fixture_check(fixture, task);
}

TEST(a_requirement_is_broadcast_to_the_parents) {
    Fixture *fixture = open_tuned(task);
    EXPECT_TEXT(fixture_print(task, fixture_index(fixture, task, "dk"), "requirements"),
                "{\"title\":2}");
    EXPECT_TEXT(shape_of(fixture, task), "1 author k=0, 2 play k=1, 2 title k=2");
    EXPECT(fixture_plan(fixture, task, "author.play.title", "rpe", "dk").validated == 0);
    EXPECT(fixture_plan(fixture, task, "db.author.play.title", "rpe", "dk").validated == 2);
}

TEST(promoting_splits_and_demoting_merges) {
    Fixture *fixture = open_tuned(task);
    tune_to(fixture, task, "^db.author.play.title");
    EXPECT_TEXT(shape_of(fixture, task),
                "1 author k=2, 2 play k=3, 2 title k=4"); /* the root counts */
    tune_to(fixture, task, "play.title");
    EXPECT_TEXT(shape_of(fixture, task), "1 author k=0, 1 play k=0, 1 title k=1");
    Plan plan = fixture_plan(fixture, task, "author.play.title", "rpe", "dk");
    EXPECT(plan.count == 2 && plan.validated == 3);
}

TEST(a_new_document_joins_the_index_nodes_that_are_there) {
    Fixture *fixture = open_tuned(task);
    fixture_put(fixture, task, "e", STAGE);
    EXPECT_TEXT(shape_of(fixture, task), "1 author k=0, 2 play k=1, 2 title k=2");
    Plan plan = fixture_plan(fixture, task, "author.play.title", "rpe", "dk");
    EXPECT(plan.count == 4 && plan.validated == 0);
}

TEST(an_edge_lowers_k_and_the_next_tuning_promotes_again) {
    Fixture *fixture = open_tuned(task);
    link_role(fixture, task, "POST", 1, "Tide");
    EXPECT_TEXT(shape_of(fixture, task), "1 author k=0, 2 play k=0, 2 title k=1");
    Plan worn = fixture_plan(fixture, task, "role.play.title", "rpe", "dk");
    EXPECT(worn.count == 1 && worn.validated == 2);
    tune_to(fixture, task, "role.play.title");
    EXPECT_TEXT(shape_of(fixture, task), "1 author k=0, 3 play k=1, 3 title k=2");
    link_role(fixture, task, "POST", 2, "Tide"); /* brings no new label path */
    EXPECT_TEXT(shape_of(fixture, task), "1 author k=0, 3 play k=1, 3 title k=2");
    link_role(fixture, task, "DELETE", 1, "Tide");
    link_role(fixture, task, "DELETE", 2, "Tide");
    EXPECT_TEXT(shape_of(fixture, task), "1 author k=0, 3 play k=0, 3 title k=1");
    EXPECT(fixture_plan(fixture, task, "role.play.title", "rpe", "dk").count == 0);
}

TEST(an_edge_keeps_k_only_as_far_back_as_its_label_paths_are_known) {
    Fixture *fixture = fixture_open(task, "tuning.window=1");
    fixture_put(fixture, task, "d",
                "<db><player><role/><role/></player><extra><role/></extra>"
                "<play><title>Tide</title></play><play><title>Moor</title></play></db>");
    link_role(fixture, task, "POST", 1, "Tide");
    link_role(fixture, task, "POST", 2, "Moor");
    tune_to(fixture, task, "player.role.play");
    link_role(fixture, task, "POST", 3, "Tide"); /* role.play is known, extra.role.play is new */
    EXPECT(fixture_plan(fixture, task, "role.play", "rpe", "dk").validated == 0);
    EXPECT(fixture_plan(fixture, task, "extra.role.play", "rpe", "dk").count == 1);
}
