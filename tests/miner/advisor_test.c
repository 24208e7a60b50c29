#include "tests/support/fixture.h"

static Fixture *open_shop(Task *task, const char *settings) {
    Fixture *fixture = fixture_open(task, settings);
    fixture_put(
        fixture, task, "d",
        FORMAT("<shop>%s</shop>", fixture_repeat(task,
                                                 "<good sku='s#'><price>#</price><note>a long note "
                                                 "about good # of sort %</note></good>",
                                                 5000)));
    return fixture;
}

static void run_times(const Fixture *fixture, Task *task, const char *query, int times) {
    while (times-- > 0)
        fixture_query(fixture, task, query, ",\"limit\":0");
}

static const char *tune(const Fixture *fixture, Task *task) {
    return fixture_print(task, fixture_tune(fixture, task), "changes");
}

TEST(a_steady_workload_changes_nothing) {
    Fixture *fixture = open_shop(task, "tuning.window=20");
    for (int round = 0; round < 4; round++) {
        run_times(fixture, task, FORMAT("//good[@sku = 's%d']/price", round), 10 + round);
        run_times(fixture, task, "//good[note]/price", 10 - round);
        EXPECT((strcmp(tune(fixture, task), "[]") == 0) == (round > 0));
    }
}

TEST(a_dry_run_shows_the_changes_and_makes_none) {
    Fixture *fixture = open_shop(task, "");
    run_times(fixture, task, "//good[price > 7]", 1);
    const char *changes = fixture_print(
        task, fixture_call(fixture, task, "POST", "/tune", "{\"dry_run\":true}"), "changes");
    EXPECT_PART(changes, "{\"index\":\"value\",\"action\":\"create\",\"target\":\"//good/"
                         "price\",\"type\":\"range\",\"reason\":\"1 of 1 queries");
    EXPECT(fixture_number(fixture_call(fixture, task, "GET", "/indexes", ""), "bytes") == 0);
    EXPECT_TEXT(fixture_print(task, fixture_call(fixture, task, "GET", "/tunings", ""), "tunings"),
                "[]");
}

TEST(a_rare_but_expensive_shape_earns_its_index) {
    Fixture *fixture = open_shop(task, "tuning.min_support=0.1");
    run_times(fixture, task, "/shop", 100);
    run_times(fixture, task, "//good[@sku = 's1']", 1);
    run_times(fixture, task, "/shop[@none = 1]", 1);
    tune(fixture, task);
    EXPECT_TEXT(fixture_print(task, fixture_index(fixture, task, "value"), "target"),
                "\"//good/@sku\"");
}

TEST(a_tight_budget_goes_to_what_saves_most_per_byte) {
    Fixture *fixture = open_shop(task, "tuning.memory=100K");
    run_times(fixture, task, "//good[contains(note, 'sort 3')]", 5);
    run_times(fixture, task, "//good[price > 4990]", 5);
    tune(fixture, task);
    EXPECT_TEXT(fixture_print(task, fixture_index(fixture, task, "value"), "type"), "\"range\"");
    EXPECT_TEXT(tune(fixture, task), "[]");
    fixture_put(
        fixture, task, "e",
        FORMAT("<shop>%s</shop>", fixture_repeat(task, "<good><price>#</price></good>", 20000)));
    EXPECT(fixture_number(fixture_call(fixture, task, "GET", "/indexes", ""), "bytes") <=
           100 * 1024);
    fixture_expect(fixture, task, "count(//good[price > 19990])", "", "9");
}

TEST(with_no_budget_everything_still_answers) {
    Fixture *fixture = open_shop(task, "tuning.memory=0");
    fixture_expect(fixture, task, "//good[@sku = 's9' and note]/price", "", "9");
    EXPECT(fixture_number(fixture_call(fixture, task, "GET", "/indexes", ""), "bytes") == 0);
}

TEST(an_unused_index_outlives_a_quiet_spell_and_then_goes) {
    for (int patient = 0; patient < 2; patient++) {
        Fixture *fixture =
            open_shop(task, patient ? "tuning.window=5" : "tuning.window=5 tuning.idle=0s");
        run_times(fixture, task, "//good[price > 7]", 5);
        tune(fixture, task);
        run_times(fixture, task, "/shop", 5);
        const char *changes = tune(fixture, task);
        EXPECT((fixture_index(fixture, task, "value") != NULL) == patient);
        EXPECT((strstr(changes, "none of the 5 queries") == NULL) == patient);
    }
}

/* The times are made up, as a test cannot rely on real ones. */
static void record_times(const Fixture *fixture, Task *task, const char *query, Micros took) {
    const char *request = fixture_request(task, query, "");
    for (int i = 0; i < 40; i++) {
        fixture_query(fixture, task, query, ",\"record\":false");
        query_log_record(fixture_collection(fixture, task)->log,
                         &(LogEntry){.at = clock_wall(),
                                     .took = took,
                                     .planned = true,
                                     .shape = text_of(query),
                                     .request = text_of(request)});
    }
}

TEST(an_index_that_made_its_queries_slower_is_taken_back) {
    for (int slower = 0; slower < 2; slower++) {
        Fixture *fixture = open_shop(task, "");
        record_times(fixture, task, "//good[price > 7]", 1000);
        tune(fixture, task);
        record_times(fixture, task, "//good[price > 7]", slower ? 9000 : 900);
        EXPECT((strstr(tune(fixture, task),
                       "slower: they take 9000 µs with it and took 1000 µs without") != NULL) ==
               slower);
        EXPECT_TEXT(tune(fixture, task), "[]");
        EXPECT((fixture_index(fixture, task, "value") == NULL) == slower);
    }
}

TEST(the_log_the_shapes_and_the_history_are_bounded) {
    Fixture *fixture = fixture_open(task, "workload.retain=10 tuning.window=20");
    for (int i = 0; i < 2500; i++)
        fixture_query(fixture, task, FORMAT("//n%d[. = %d]", i, i), "");
    for (int i = 0; i < 210; i++)
        tune(fixture, task);
    const char *log = fixture_send(fixture, task, "GET", "/workload/log", TEXT("")).body;
    EXPECT(strncmp(log, "{\"query\":\"//n2490[", strlen("{\"query\":\"//n2490[")) == 0 &&
           strstr(log, "//n2499["));
    const cJSON *shapes = fields_get(fixture_call(fixture, task, "GET", "/workload", ""), "shapes");
    EXPECT(cJSON_GetArraySize(shapes) == 20);
    EXPECT_TEXT(fields_string(task, shapes->child, "shape"), "//n2480[. = ?]");
    const cJSON *tunings =
        fields_get(fixture_call(fixture, task, "GET", "/tunings", ""), "tunings");
    EXPECT(cJSON_GetArraySize(tunings) == 200 && fixture_number(tunings->child, "id") == 210);
}
