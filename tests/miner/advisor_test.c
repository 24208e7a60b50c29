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

/* Long values make an index far larger than it was guessed to be. */
static const char *long_values(Task *task) {
    return FORMAT("<r>%s</r>",
                  fixture_repeat(task,
                                 "<p><a>the first of two long values of the part #</a>"
                                 "<b>the other of two long values of the part #</b></p>",
                                 5000));
}

TEST(two_indexes_of_which_one_fits_do_not_take_turns) {
    Fixture *fixture = fixture_open_on_disk(task, "tuning.memory=700K tuning.window=20");
    fixture_put(fixture, task, "d", long_values(task));
    run_times(fixture, task, "//p[a = 'x']", 10);
    EXPECT_PART(tune(fixture, task), "//p/a");
    for (int round = 0; round < 4; round++) {
        if (round == 2)
            fixture_restart(fixture, task);
        run_times(fixture, task, "//p[a = 'x']", 10);
        run_times(fixture, task, "//p[b = 'x']", 10);
        EXPECT(!strstr(tune(fixture, task), "\"value\""));
    }
    run_times(fixture, task, "//p[b = 'x']", 20);
    tune(fixture, task);
    EXPECT_TEXT(fixture_print(task, fixture_index(fixture, task, "value"), "target"), "\"//p/b\"");
}

static void expect_value_index(Fixture *fixture, Task *task, const char *collection, bool held) {
    fixture->collection = collection;
    EXPECT((fixture_index(fixture, task, "value") != NULL) == held);
    fixture_expect(fixture, task, "count(//p[a = 'the first of two long values of the part 7'])",
                   ",\"record\":false", "1");
}

TEST(collections_compete_for_the_budget) {
    Fixture *fixture = fixture_open_on_disk(task, "tuning.memory=700K");
    fixture_put(fixture, task, "d", long_values(task));
    run_times(fixture, task, "//p[a = 'x']", 10);
    tune(fixture, task);
    fixture_restart(fixture, task);

    fixture->collection = "other";
    fixture_put(fixture, task, "d", long_values(task));
    run_times(fixture, task, "//p[a = 'x']", 15);
    EXPECT(!strstr(tune(fixture, task), "\"value\""));
    run_times(fixture, task, "//p[a = 'x']", 85);
    EXPECT_PART(tune(fixture, task),
                "\"action\":\"drop\",\"target\":\"//p/a\",\"type\":\"equality\","
                "\"collection\":\"default\"");
    engine_maintain(fixture->api->engine);
    engine_maintain(fixture->api->engine);
    fixture_restart(fixture, task);
    expect_value_index(fixture, task, "default", false);
    expect_value_index(fixture, task, "other", true);
}

TEST(the_claim_of_a_collection_that_nobody_queries_fades) {
    Fixture *fixture = fixture_open(task, "tuning.memory=700K");
    fixture_put(fixture, task, "d", long_values(task));
    run_times(fixture, task, "//p[a = 'x']", 100);
    tune(fixture, task);
    Collection *quiet = fixture_collection(fixture, task);
    fixture->collection = "other";
    fixture_put(fixture, task, "d", long_values(task));
    run_times(fixture, task, "//p[a = 'x']", 10);
    EXPECT(!strstr(tune(fixture, task), "\"value\""));
    query_log_record(quiet->log, &(LogEntry){.at = clock_wall() - 86400 * SECOND,
                                             .shape = TEXT("1"),
                                             .request = TEXT("{\"query\":\"1\"}")});
    EXPECT_PART(tune(fixture, task), "\"index\":\"value\",\"action\":\"create\"");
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
