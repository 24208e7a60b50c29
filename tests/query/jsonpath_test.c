#include "tests/support/fixture.h"
#include "tests/support/random.h"

#define AS_VALUES ",\"language\":\"jsonpath\",\"fields\":[\"value\"]"
#define AS_PATHS ",\"language\":\"jsonpath\",\"fields\":[\"path\"]"

static const char DEPOT[] =
    "{\"bins\":[{\"sku\":\"x\",\"kg\":2.50,\"tags\":[1,2]},{\"sku\":\"y\",\"kg\":1e1,\"tags\":[],"
    "\"gone\":null},{\"sku\":10,\"kg\":\"3\",\"item\":true}],\"it's\":{\"sku\":\"z\"},\"most\":10}";

TEST(results_have_the_order_repeats_and_types_of_the_rfc) {
    static const char *const CASES[][2] = {
        {"$.bins[0].kg", "2.50"},
        {"$.bins[-1,0,0].sku", "10|\"x\"|\"x\""},
        {"$.bins[::-1].sku", "10|\"y\"|\"x\""},
        {"$..sku", "\"x\"|\"y\"|10|\"z\""},
        {"$..item", "true"},
        {"$.bins[?@.kg > 2].sku", "\"x\"|\"y\""},
        {"$.bins[?@.sku == '10']", ""},
        {"$.bins[?@.sku == 10].kg", "\"3\""},
        {"$.bins[?@.gone == null].sku", "\"y\""},
        {"$.bins[?@.kg == $.most].sku", "\"y\""},
        {"$.bins[?@.sku < 'y'].sku", "\"x\""},
        {"$.bins[?!@.tags].sku", "10"},
        {"$.bins[?length(@.tags) == 2].sku", "\"x\""},
        {"$.bins[?match(@.sku, '[x-y]')].sku", "\"x\"|\"y\""},
        {"$.bins[?count(@.*) == 4].sku", "\"y\""},
        {"$.bins.item", ""},
        {"$[0]", ""},
    };
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "other.xml", "<json><bins><item><sku>x</sku></item></bins></json>");
    fixture_put(fixture, task, "d.json", DEPOT);
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        fixture_expect(fixture, task, CASES[i][0], AS_VALUES, CASES[i][1]);
    fixture_expect(fixture, task, "$..[?@ == 'z' || @ == 2]", AS_PATHS,
                   "$['bins'][0]['tags'][1]|$['it\\'s']['sku']");
    fixture_expect(fixture, task, "/json/bins/item[kg > 5]/sku", "", "y");
}

TEST(what_the_rfc_forbids_is_refused) {
    static const char *const CASES[] = {"a",
                                        "$.",
                                        "$ ",
                                        "$[01]",
                                        "$['\\x']",
                                        "$[?@.a = 1]",
                                        "$[?@.* == 1]",
                                        "$[?1]",
                                        "$[?length(@.*) > 1]",
                                        "$[?match(@.a)]",
                                        "$[9007199254740992]"};
    Fixture *fixture = fixture_open(task, "");
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        EXPECT_PART(fixture_texts(fixture, task, CASES[i], AS_VALUES), "line 1, column");
}

TEST(a_habit_from_another_language_gets_advice) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d.json", "{}");
    EXPECT_PART(fixture_texts(fixture, task, "$[?@.a and @.b]", AS_PATHS), "write && or ||");
    EXPECT_PART(fixture_texts(fixture, task, "$.my-key", AS_PATHS), "as ['key']");
    EXPECT_PART(fixture_texts(fixture, task, "$.a.length()", AS_PATHS), "inside a filter");
}

TEST(a_filter_becomes_a_look_up) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(
        fixture, task, "d.json",
        FORMAT("{\"items\":[%s{}]}", fixture_repeat(task, "{\"sku\":\"s#\",\"n\":#},", 3000)));
    fixture_query(fixture, task, "$.items[?@.sku == 's1']", AS_VALUES);
    fixture_query(fixture, task, "$.items[?@.n > 5].sku", AS_VALUES);
    fixture_tune(fixture, task);
    Plan equal = fixture_plan(fixture, task, "$.items[?@.sku == 's77']", "jsonpath", "auto");
    Plan range = fixture_plan(fixture, task, "$.items[?@.n > 2996].sku", "jsonpath", "auto");
    EXPECT(equal.count == 1 && equal.visited < 50 && strstr(equal.used, "value"));
    EXPECT(range.count == 3 && range.visited < 50 && strstr(range.used, "value"));
}

static void compare_with_seed(Task *task, void *seed) {
    Random random = {*(uint64_t *)seed, &task->arena};
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "1.json", random_json(&random, 600));
    fixture_put(fixture, task, "2.json", random_json(&random, 60));
    for (size_t i = 0; i < 15; i++) {
        const char *query = random_jsonpath(&random);
        EXPECT_TEXT(fields_string(task, fixture_query(fixture, task, query, AS_PATHS), "type"),
                    "nodes");
        fixture_expect(fixture, task, query, AS_PATHS,
                       fixture_texts(fixture, task, query, AS_PATHS ",\"using\":\"scan\""));
    }
}

TEST(every_access_path_agrees_with_plain_traversal_on_json) {
    test_each_seed(task, 12, compare_with_seed);
}
