/* Each index serves, and saves work: told by the plan, not by time. */
#include "tests/support/fixture.h"

static Fixture *open_town(Task *task) {
    Fixture *fixture = fixture_open(task, "");
    fixture_call(fixture, task, "PUT", "",
                 "{\"references\":[{\"from\":\"//loan/@by\",\"to\":\"//person/@id\"}]}");
    const char *people = fixture_repeat(
        task,
        "<person id='p#'><name>Name # of group %</name><age>#</age><phone/></person><person "
        "id='q#'><name>Other</name><address/><phone/></person>",
        1000);
    fixture_put(fixture, task, "d",
                FORMAT("<town><people>%s</people><loans>%s</loans><hall><clock><name>Big</name></"
                       "clock></hall></town>",
                       people, fixture_repeat(task, "<loan by='p#'/>", 500)));
    return fixture;
}

TEST(each_index_serves_and_saves_work) {
    static const char *const CASES[][3] = {
        {"partition", "xpath", "//person/name"},
        {"partition", "rpe", "^town.people._.name"},
        {"signature", "rpe", "^_*.clock.name"},
        {"signature", "rpe", "^_*.loan._*.clock"},
        {"apex", "xpath", "//loan/@by=>person/name"},
        {"dk", "rpe", "loan.@by.person.name"},
        {"dk", "rpe", "^town._.person.age"},
        {"fb", "xpath", "//person[phone and address]/name"},
        {"fb", "xpath", "//person[not(age)]/name"},
        {"fb", "xpath", "//people/person[last()]/name"},
        {"value", "xpath", "//person[@id = 'p7']/name"},
        {"value", "xpath", "//person[age > 990]/name"},
        {"value", "xpath", "//person[starts-with(name, 'Name 99')]"},
        {"value", "xpath", "//person[contains(name, '77 of')]"},
        {"value", "xpath", "//person[name/text() = 'Name 8 of group 1']"},
        {"value", "xpath", "//loan[@by=>person/age = 5]"},
        {"value", "xpath", "//people[person]/person[age < 3 or @id = 'q9']"},
    };
    Fixture *fixture = open_town(task);
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        fixture_query(fixture, task, CASES[i][2], FORMAT(",\"language\":\"%s\"", CASES[i][1]));
    fixture_tune(fixture, task);
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Plan plain = fixture_plan(fixture, task, CASES[i][2], CASES[i][1], "scan");
        Plan forced = fixture_plan(fixture, task, CASES[i][2], CASES[i][1], CASES[i][0]);
        Plan chosen = fixture_plan(fixture, task, CASES[i][2], CASES[i][1], "auto");
        EXPECT_TEXT(plain.used, "[\"scan\"]");
        EXPECT_THAT(strstr(forced.used, CASES[i][0]) && forced.count == plain.count &&
                        forced.visited < plain.visited,
                    "%s using %s visits %.0f of %.0f", CASES[i][2], forced.used, forced.visited,
                    plain.visited);
        EXPECT_THAT(chosen.count == plain.count && chosen.visited * 4 < plain.visited,
                    "%s using %s visits %.0f of %.0f", CASES[i][2], chosen.used, chosen.visited,
                    plain.visited);
    }
}

TEST(a_join_of_two_node_sets_looks_each_value_up) {
    Fixture *fixture = open_town(task);
    const char *query = "//person[@id = /town/loans/loan[@by = 'p3' or @by = 'p4']/@by]/age";
    fixture_expect(fixture, task, query, "", "3|4");
    EXPECT(fixture_plan(fixture, task, query, "xpath", "auto").visited < 100);
}

TEST(a_hot_label_with_many_paths_is_split_by_anchors) {
    Fixture *fixture = fixture_open(task, "");
    const char *branch = fixture_repeat(task, "<k#><leaf/></k#>", 40);
    fixture_put(fixture, task, "d",
                FORMAT("<r><left>%s</left><right>%s</right></r>", branch, branch));
    Plan before = fixture_plan(fixture, task, "//left//leaf", "xpath", "partition");
    fixture_expect(fixture, task, "count(//left//leaf)", "", "40");
    EXPECT_PART(fixture_print(task, fixture_index(fixture, task, "partition"), "splits"),
                "\"label\":\"leaf\"");
    EXPECT(fixture_plan(fixture, task, "//left//leaf", "xpath", "partition").visited <
           before.visited);
}

TEST(the_partition_index_stays_small_where_paths_explode) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "deep",
                FORMAT("%s<end>x</end>%s", fixture_repeat(task, "<a><b>", 2000),
                       fixture_repeat(task, "</b></a>", 2000)));
    EXPECT(fixture_number(fixture_index(fixture, task, "partition"), "label_paths") < 60);
    fixture_put(fixture, task, "wide.json",
                FORMAT("{%s\"last\":0}", fixture_repeat(task, "\"key#\":{\"v\":#},", 100000)));
    const cJSON *index = fixture_index(fixture, task, "partition");
    EXPECT(fixture_number(index, "partitions") < 7000 &&
           fixture_number(index, "label_paths") < 100000);
    static const char *const CASES[][2] = {{"//b/end", "x"},
                                           {"count(//a/b)", "2000"},
                                           {"/json/key5/v", "5"},
                                           {"//key99999/v", "99999"},
                                           {"count(/json/*/v)", "100000"}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        EXPECT_TEXT(fixture_texts(fixture, task, CASES[i][0], ",\"using\":\"partition\""),
                    CASES[i][1]);
    EXPECT(fixture_plan(fixture, task, "//key99999", "xpath", "auto").visited < 200);
    EXPECT(fixture_plan(fixture, task, "//key99999/v", "xpath", "auto").visited < 400);
    fixture_call(fixture, task, "DELETE", "/documents/deep", "");
    fixture_check(fixture, task);
}

TEST(a_query_fails_on_every_access_path_or_on_none) {
    static const char *const QUERIES[] = {
        "count(//g[matches(n, p) and @sku = 's7'])", "count(//g[matches(n, 'x', f)][@sku = 's7'])",
        "count(//g[matches(n, concat('(', 'x')) and @sku = 'none'])",
        "count(//g[matches(n, p)]/n[. = 'x7'])"};
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d",
                FORMAT("<r>%s<g><n/><p>(</p><f>?</f></g></r>",
                       fixture_repeat(task, "<g sku='s#'><n>x#</n><p>x</p></g>", 200)));
    fixture_expect(fixture, task, "count(//g[matches(n, '^x') and @sku = 's7'])", "", "1");
    EXPECT_PART(
        fixture_plan(fixture, task, "//g[matches(n, '^x') and @sku = 's7']", "xpath", "auto").used,
        "value");
    for (size_t i = 0; i < COUNT_OF(QUERIES); i++) {
        const char *problem = fixture_texts(fixture, task, QUERIES[i], ",\"using\":\"scan\"");
        EXPECT_PART(problem, i == 1 ? "flags" : "regular expression");
        fixture_expect(fixture, task, QUERIES[i], "", problem);
    }
}
