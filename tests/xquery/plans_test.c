/* Neither a rewrite nor a shortcut nor an index changes what a query gives. */
#include "engine/collection.h"
#include "query/functions/library.h"
#include "tests/support/fixture.h"
#include "tests/support/random.h"
#include "xquery/xquery.h"

#include <stdio.h>
#include <stdlib.h>

enum { SEEDS = 24, QUERIES = 60 };

static size_t answers_with_items;
static size_t answers_from_indexes;

typedef struct {
    const Fixture *fixture;
    const char *query;
    bool rewrites;
    Buffer answer;
} PlainRun;

static const char OPTIONS[] =
    ",\"language\":\"xquery\",\"limit\":-1,\"fields\":[\"type\",\"text\",\"path\"]";

static void run_plainly(Task *task, void *context) {
    PlainRun *plain = context;
    const Snapshot *snapshot = collection_snapshot(fixture_collection(plain->fixture, task), task);
    QueryRequest request = request_read(
        task,
        fields_parse(task, text_of(fixture_request(task, plain->query,
                                                   FORMAT("%s,\"format\":\"jsonl\"", OPTIONS)))));
    Executor *executor = executor_create(task, &snapshot->graph, &snapshot->indexes);
    executor->planner.only = access_path_named(TEXT("scan"));
    QueryScope scope = {&snapshot->graph, graph_all(&snapshot->graph), NULL,
                        .functions = &function_library};
    Buffer out = buffer_in(&task->arena);
    xquery_answer(xquery_compile(executor, scope, &request, plain->rewrites),
                  (XQueryOutput){.json = &(Json){&out, false}});
    buffer_add(&plain->answer, buffer_text(&out));
}

/* NULL if it fails. */
static const char *plain_answer(const Fixture *fixture, Task *task, const char *query,
                                bool rewrites) {
    PlainRun plain = {fixture, query, rewrites, buffer_in(&task->arena)};
    Error error;
    if (task_run(run_plainly, &plain, &error))
        return buffer_string(&plain.answer);
    EXPECT_THAT(error.name[0] && !strstr(error.name, "ST0"), "%s: %s", query, error.message);
    return NULL;
}

static void compare_plans(const Fixture *fixture, Task *task, const char *query) {
    const char *as_written = plain_answer(fixture, task, query, false);
    const char *rewritten = plain_answer(fixture, task, query, true);
    /* Within `try`, an error that one plan skips would give another answer, as XQuery allows. */
    if (strstr(query, "catch"))
        return;
    EXPECT_THAT(!as_written || !rewritten || !strcmp(as_written, rewritten),
                "%s: as written %.200s, rewritten %.200s", query, as_written, rewritten);
    const char *wanted = rewritten ? rewritten : as_written;
    for (const char *const *path = fixture_usings; *path; path++) {
        Response found = fixture_send(
            fixture, task, "POST", "/query",
            text_of(fixture_request(
                task, query, FORMAT("%s,\"format\":\"jsonl\",\"using\":\"%s\"", OPTIONS, *path))));
        EXPECT_THAT(found.status == 200 ? !wanted || !strcmp(found.body, wanted)
                                        : found.status == 400 && !rewritten,
                    "%s using %s: wanted %.200s, found %.200s", query, *path,
                    wanted ? wanted : "an error", found.body);
    }
    if (!rewritten || !*rewritten)
        return;
    answers_with_items++;
    answers_from_indexes +=
        strstr(fixture_plan(fixture, task, query, "xquery", "auto").used, "value") != NULL;
}

static void put_document(const Fixture *fixture, Task *task, Random *random, bool is_json,
                         const char *name) {
    fixture_put(fixture, task, name,
                is_json                    ? random_records(random, 30 + random_below(random, 60))
                : random_one_in(random, 2) ? random_wide_xml(random)
                                           : random_xml(random, 60 + random_below(random, 100)));
}

static void compare_on_random_data(Task *task, void *seed) {
    Random random = {*(uint64_t *)seed, &task->arena};
    const Fixture *fixture = fixture_open(task, "tuning.min_support=0.0001");
    bool is_json = random_one_in(&random, 2);
    put_document(fixture, task, &random, is_json, "1");
    const char *queries[QUERIES];
    for (size_t i = 0; i < QUERIES; i++) {
        queries[i] = random_xquery(&random);
        fixture_texts(fixture, task, queries[i], ",\"language\":\"xquery\"");
    }
    fixture_tune(fixture, task);
    if (random_one_in(&random, 3))
        put_document(fixture, task, &random, is_json != random_one_in(&random, 4), "2");
    for (size_t i = 0; i < QUERIES; i++)
        compare_plans(fixture, task, queries[i]);
    fixture_check(fixture, task);
}

TEST(no_plan_changes_an_answer_or_causes_an_error) {
    test_each_seed(task, SEEDS, compare_on_random_data);
    if (getenv("TRODDEN_TEST_LOG"))
        printf("%zu answers had items, %zu of them from value indexes\n", answers_with_items,
               answers_from_indexes);
    EXPECT(getenv("TRODDEN_SEEDS") ||
           (answers_with_items > SEEDS * QUERIES / 4 && answers_from_indexes > SEEDS));
}

#define XQUERY ",\"language\":\"xquery\""

static Fixture *open_shop(Task *task) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(
        fixture, task, "shop.xml",
        FORMAT("<shop>%s%s</shop>",
               fixture_repeat(
                   task,
                   "<item id='i#' at='2024-#'><price>#</price><name>tool # of kind %</name></item>",
                   2000),
               fixture_repeat(task, "<sale item='i#'/>", 2000)));
    return fixture;
}

TEST(indexes_serve_predicates_however_they_are_written) {
    static const char *const CASES[][2] = {
        {"//item[@id = 'i7']/price", "7"},
        {"//item[@id eq 'i7']/price", "7"},
        {"//item[@id = ('i7', 'i8')]/price", "7|8"},
        {"for $i in //item where $i/price > 1998 return $i/price", "1999"},
        {"let $all := //item return $all[number(price) = 7]/price", "7"},
        {"for $i in /shop/item let $id := $i/@id where $id = 'i7' return $i/price", "7"},
        {"//item[@at > '2024-998']/price", "999"},
        {"//item[starts-with(name, 'tool 77 ')]/price", "77"},
        {"for $i in //item where contains(string($i/name), 'ol 77 of') return $i/price", "77"},
        {"declare function local:find($id) { collection()//item[@id = $id] }; "
         "local:find('i7')/price",
         "7"},
        {"declare function local:has($i, $id) { $i/@id = $id }; //item[local:has(., 'i7')]/price",
         "7"},
        {"some $i in //item satisfies $i/@id = 'i7'", "true"},
    };
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        const Fixture *fixture = open_shop(task);
        fixture_expect(fixture, task, CASES[i][0], XQUERY, CASES[i][1]);
        Plan plan = fixture_plan(fixture, task, CASES[i][0], "xquery", "auto");
        EXPECT_THAT(strstr(plan.used, "value") && plan.visited < 500, "%s used %s and visited %g",
                    CASES[i][0], plan.used, plan.visited);
    }
}

TEST(an_index_does_not_hide_a_value_that_is_no_number) {
    const Fixture *fixture = open_shop(task);
    fixture_expect(fixture, task, "//item[price > 1998]/price", XQUERY, "1999");
    fixture_put(fixture, task, "more.xml", "<shop><item><price>+5000</price></item></shop>");
    fixture_expect(fixture, task, "//item[price > 1998]/price", XQUERY, "1999|+5000");
    fixture_put(fixture, task, "more.xml", "<shop><item><price>n/a</price></item></shop>");
    EXPECT_PART(fixture_texts(fixture, task, "//item[price > 1998]/price", XQUERY), "FORG0001");
    fixture_expect(fixture, task, "//item[price castable as xs:double and price > 1998]/price",
                   XQUERY, "1999");
}

TEST(joins_are_not_quadratic) {
    static const char *const CASES[][2] = {
        {"count(for $s in //sale, $i in //item where $i/@id = $s/@item return $i)", "2000"},
        {"count(//item[not(@id = //sale/@item)])", "0"},
        {"count(for $i in //item where some $s in //sale satisfies $s/@item = $i/@id return $i)",
         "2000"},
        {"sum(for $i in //item let $less := //item[price * 2 < $i/price] return count($less))",
         "1000000"},
    };
    const Fixture *fixture = open_shop(task);
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        EXPECT_TEXT(fixture_texts(fixture, task, CASES[i][0], XQUERY), CASES[i][1]);
        double visited = fixture_plan(fixture, task, CASES[i][0], "xquery", "auto").visited;
        EXPECT_THAT(visited < 200000, "%s visited %g", CASES[i][0], visited);
    }
}

/* Enough rows to be read in pieces, on all cores. `using: scan` takes no batches. */
TEST(a_large_batch_gives_what_plain_evaluation_does) {
    const char *const queries[] = {
        "sum(/r/e/v)",
        "for $e in /r/e group by $k := string($e/@k) order by $k return [$k, count($e), avg($e/v)]",
        "for $e in /r/e group by $k := $e/v[1] mod 5 order by $k return [$k, max($e/e/v)]",
        "sum(//e/v)",
        "count(distinct-values(/r/e/v))",
        "sum(for $e in /r/e where $e/@k = '3' return $e/v)",
    };
    Fixture *fixture = fixture_open(task, "");
    const char *rows = fixture_repeat(
        task, "<e k='%'><v>#.1</v></e><e k='x'/><e k='%'><e><v>#</v></e><v>%</v><v>2</v></e>",
        50000);
    fixture_put(fixture, task, "a.xml", FORMAT("<r>%s</r>", rows));
    for (size_t i = 0; i < COUNT_OF(queries); i++)
        EXPECT_TEXT(fixture_texts(fixture, task, queries[i], ",\"language\":\"xquery\""),
                    fixture_texts(fixture, task, queries[i],
                                  ",\"language\":\"xquery\",\"using\":\"scan\""));
}

/* From one node with a small subtree, XQuery takes child steps itself. XPath never does. */
TEST(a_step_from_one_node_chooses_the_positions_that_xpath_does) {
    static const char *const PATHS[] = {"b[1]",
                                        "b[2]/c[last()]",
                                        "b[last()]/@*[2]",
                                        "b/c[position() > 1]",
                                        "*[3]",
                                        "b[0]",
                                        "b[position() <= 2]/c",
                                        "b[4]",
                                        "node()[2]",
                                        "b[last()]/c[1]",
                                        "b[c][2]"};
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d",
                "<r><a k='0'>1<b>2</b><d>3</d><b><c>4</c><e/><c>5</c></b>"
                "<b x='6' y='7'><c>8</c></b></a><a/><a><b><c>9</c></b></a></r>");
    for (size_t i = 0; i < COUNT_OF(PATHS); i++)
        EXPECT_TEXT(fixture_texts(fixture, task, FORMAT("for $a in /r/a return $a/%s", PATHS[i]),
                                  ",\"language\":\"xquery\""),
                    fixture_texts(fixture, task, FORMAT("/r/a/%s", PATHS[i]), ""));
}

/* A batch evaluates a term on a leaf's value where it can, but an empty node is true. */
TEST(a_batch_tells_a_node_from_its_value) {
    static const char *const KEYS[] = {"boolean($e/v)", "not($e/v)", "if ($e/v) then 1 else 2",
                                       "$e/v and true()", "upper-case($e/v)"};
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", "<r><e><v/></e><e><v>a</v></e><e/><e><v>A</v></e></r>");
    for (size_t i = 0; i < COUNT_OF(KEYS); i++) {
        const char *query =
            FORMAT("for $e in /r/e group by $k := (%s) return ($k, count($e))", KEYS[i]);
        EXPECT_TEXT(fixture_texts(fixture, task, query, XQUERY ",\"using\":\"column\""),
                    fixture_texts(fixture, task, query, XQUERY ",\"using\":\"scan\""));
    }
}

TEST(the_greatest_text_outlives_its_turn_after_an_empty_one) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d", "<r><d><b/></d><d><b>bc</b></d><d><b>3c</b></d></r>");
    EXPECT_TEXT(fixture_texts(fixture, task, "max(//d/string(b))", XQUERY), "bc");
}

TEST(a_number_that_only_xquery_reads_is_held_to_both_bounds) {
    Fixture *fixture = fixture_open(task, "");
    fixture_put(fixture, task, "d",
                FORMAT("<r>%s<a><b>+5000</b></a><a><b>+7</b></a><a><b>INF</b></a></r>",
                       fixture_repeat(task, "<a><b>#</b></a>", 2000)));
    fixture_expect(fixture, task, "//a[b > 5 and b < 8]/b", XQUERY, "6|7|+7");
}
