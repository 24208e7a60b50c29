/* A sharded collection answers as the same documents do in one collection. */
#include "scatter/scatter.h"

#include "base/fields.h"
#include "engine/engine.h"
#include "engine/tuning.h"
#include "engine/writer.h"
#include "graph/blocks.h"
#include "scatter/messages.h"
#include "scatter/shard.h"
#include "tests/support/fixture.h"
#include "tests/support/random.h"
#include "tests/support/test.h"
#include <stdlib.h>

enum { SHARDS = 3 };

typedef struct {
    const Fixture *single;
    Collection *shards[SHARDS];
    Shards all;
    size_t room; /* if not 0, each request's is cut to this */
} Sharded;

static void ask(void *context, Task *task, ShardCall *calls, size_t count, uint64_t affinity);

static void store_parcel(void *context, Task *task, Text parcel, bool is_last) {
    (void)is_last;
    void **both = context;
    const Collection *shard = both[0];
    Batch batch = batch_in(&task->arena);
    parcel_put_unowned(&batch, shard->serial, ((const DocumentInfo *)both[1])->serial, parcel);
    store_write(shard->shared->store, &batch);
}

/* Copies the fixture's collection into shards, in the same engine. */
static Sharded *shard_fixture(const Fixture *fixture, Task *task) {
    Collection *whole = fixture_collection(fixture, task);
    Contents contents = catalogue_of_snapshot(&task->arena, collection_snapshot(whole, task));
    Sharded *sharded = ARENA_NEW(&task->arena, Sharded);
    sharded->single = fixture;
    for (uint32_t number = 0; number <= SHARDS; number++) {
        Collection *shard =
            engine_collection(fixture->api->engine, task, text_of(FORMAT("shard%u", number)), true);
        Delta delta = {contents.version, .settings = contents.settings};
        for (size_t i = 0; i < contents.documents.count; i++) {
            CatalogueEntry *entry = &contents.documents.items[i];
            if (shards_of_name(entry->name, SHARDS) != number)
                continue;
            blocks_send(whole->shared->store, &task->arena, whole->serial, &entry->info,
                        (ParcelSink){store_parcel, (void *[]){shard, &entry->info}});
            VECTOR_PUSH(&task->arena, &delta.added, *entry);
        }
        writer_follow(shard, task, &delta);
        if (number < SHARDS)
            sharded->shards[number] = shard;
        else
            sharded->all = (Shards){
                shard, collection_snapshot(shard, task), contents.version, SHARDS, ask, sharded};
    }
    memcpy(sharded->all.home->name, whole->name, sizeof whole->name); /* for the same messages */
    return sharded;
}

static void ask(void *context, Task *task, ShardCall *calls, size_t count, uint64_t affinity) {
    (void)affinity;
    const Sharded *sharded = context;
    for (ShardCall *call = calls; call < calls + count; call++) {
        ShardRequest request = messages_read_request(task, call->request);
        request.room = sharded->room ? sharded->room : request.room;
        Buffer reply = buffer_in(call->arena);
        Collection *shard = sharded->shards[call->shard];
        shard_answer(shard, collection_snapshot(shard, task),
                     messages_write_request(call->arena, &request), &reply);
        call->reply = buffer_text(&reply);
    }
}

typedef struct {
    const Sharded *sharded;
    const char *request;
    bool is_sharded;
    Buffer answer;
} Asking;

static void run_request(Task *task, void *context) {
    Asking *asking = context;
    QueryRequest request = request_read(task, fields_parse(task, text_of(asking->request)));
    QueryCall call = {&request, .as_json = text_of(asking->request)};
    Buffer out = buffer_in(&task->arena);
    if (asking->is_sharded)
        scatter_query(&asking->sharded->all, task, &call, &out);
    else
        answer_query(fixture_collection(asking->sharded->single, task), task, &call, &out);
    buffer_add(&asking->answer, buffer_text(&out));
}

typedef struct {
    const char *items; /* all of the answer that is no warning, or else the error */
    const char *warnings;
    bool failed;
    bool was_gathered;
    bool has_semi_join;
} Answer;

static Answer answer_of(const Sharded *sharded, Task *task, const char *request, bool is_sharded) {
    Asking asking = {sharded, request, is_sharded, buffer_in(&task->arena)};
    Error error;
    if (!task_run(run_request, &asking, &error)) {
        EXPECT_THAT(error.code == ERROR_BAD_QUERY || error.code == ERROR_NOT_FOUND ||
                        error.code == ERROR_TOO_MUCH_WORK,
                    "%s: %s", request, error.message);
        return (Answer){FORMAT("%s", error.message), "", .failed = true};
    }
    const char *text = buffer_string(&asking.answer);
    const char *end = strstr(request, "\"format\"") ? NULL : strstr(text, ",\"took_us\":");
    if (!end)
        return (Answer){text, .warnings = ""};
    const cJSON *json = fields_adopt(task, cJSON_Parse(text));
    const char *items = strstr(text, "\"items\":["); /* `count` may come before or after them */
    const char *late_count =
        items ? strstr(end - 40 > items ? end - 40 : items, "],\"count\":") : NULL;
    const char *start = items ? items : text;
    return (Answer){
        FORMAT("%s %.*s", fixture_print(task, json, "count"),
               (int)((late_count ? late_count + 1
                                 : strstr(end - 30 > start ? end - 30 : start, ",\"version\":")) -
                     start),
               start),
        fixture_print(task, json, "warnings"), false, strstr(text, "documents gathered") != NULL,
        strstr(text, "a semi-join on the shards") != NULL};
}

/* XQuery lets a plan skip an error, so the shards may answer where one collection fails. Warnings
 * that quote samples may differ, and random queries have those. */
static Answer compare(const Sharded *sharded, Task *task, const char *query, const char *more,
                      bool is_random) {
    const char *request = fixture_request(task, query, FORMAT(",\"explain\":true%s", more));
    Answer wanted = answer_of(sharded, task, request, false);
    Answer found = answer_of(sharded, task, request, true);
    EXPECT_THAT((is_random && wanted.failed && strstr(more, "xquery")) ||
                    !strcmp(wanted.items, found.items),
                "%s: wanted %.300s, found %.300s", request, wanted.items, found.items);
    EXPECT_THAT(is_random || !strcmp(wanted.warnings, found.warnings), "%s: wanted %s, found %s",
                request, wanted.warnings, found.warnings);
    found.failed |= wanted.failed;
    return found;
}

static size_t answers_by_shards;
static size_t answers_by_gathering;

static const char *random_page(Random *random) {
    return random_choice(
        random, ";;,\"limit\":-1;,\"limit\":3,\"offset\":2;,\"limit\":0;,\"format\":\"csv\";"
                ",\"format\":\"jsonl\",\"limit\":-1,\"fields\":[\"document\",\"path\",\"markup\"];"
                ",\"format\":\"text\",\"offset\":5;,\"document\":\"2\";,\"context\":\"//"
                "a\";,\"context\":\"(//b)[2]\"");
}

static void compare_on_random_data(Task *task, void *seed) {
    enum { QUERIES = 120 };
    Random random = {*(uint64_t *)seed, &task->arena};
    const Fixture *fixture = fixture_open(task, "tuning.min_support=0.0001");
    bool is_json = random_one_in(&random, 3);
    for (size_t i = 0, count = 3 + random_below(&random, 8); i < count; i++)
        fixture_put(fixture, task, FORMAT("%u", i < 3 ? (unsigned)i : random_below(&random, 12)),
                    is_json ? random_records(&random, 5 + random_below(&random, 40))
                            : random_xml(&random, 10 + random_below(&random, 50)));
    Sharded *sharded = shard_fixture(fixture, task);
    for (size_t i = 0; i < QUERIES; i++) {
        const char *language =
            random_choice(&random, "xquery;xquery;xquery;xquery;xpath;xpath;xpath;rpe;jsonpath");
        const char *query = *language == 'r'     ? random_rpe(&random)
                            : *language == 'j'   ? random_jsonpath(&random)
                            : language[1] == 'p' ? random_xpath(&random, true)
                                                 : random_xquery(&random);
        sharded->room = random_one_in(&random, 3) ? 1 + random_below(&random, 200) : 0;
        const char *page = random_page(&random);
        /* `using: column` takes batches of any size. */
        if (strstr(query, "catch"))
            continue;
        Answer found = compare(sharded, task, query,
                               FORMAT(",\"language\":\"%s\",\"using\":\"%s\"%s", language,
                                      random_choice(&random, "auto;column"), page),
                               true);
        if (!found.failed && !strstr(page, "format"))
            ++*(found.was_gathered ? &answers_by_gathering : &answers_by_shards);
        for (size_t shard = 0; i == QUERIES / 2 && shard < SHARDS; shard++)
            tuning_run(sharded->shards[shard], (Collections){0}, task, TUNE_ON_REQUEST, NULL);
    }
}

TEST(random_queries_give_what_one_collection_gives) {
    enum { SEEDS = 30 };
    test_each_seed(task, SEEDS, compare_on_random_data);
    EXPECT_THAT(getenv("TRODDEN_SEEDS") || (answers_by_shards > 3 * answers_by_gathering / 2 &&
                                            answers_by_gathering > SEEDS),
                "%zu by the shards, %zu by gathering", answers_by_shards, answers_by_gathering);
}

/* Each seed draws its keys from one of these, so that most comparisons are no errors. */
static const char *const KEYS[] = {"1;2;3;4;5;6;7;8;-3;9007199254740993",
                                   "1;1.0;2;2.5;1e0;0;-0.0;null;[1,2];[]",
                                   "\"a\";\"A\";\"b\";\"\";\"1\";\"1.0\";\"c\";\"d\"",
                                   "1;2;\"1\";\"2.0\";\"3\";3;4;null", "1;1.0;2;2e0;0;-0.0"};

static size_t semi_joins;

static void compare_keyed_queries(Task *task, void *seed) {
    static const char *const QUERIES[] = {
        "for $a in //item[n < 3], $b in //item[n] where $b/k = $a/j return $a/n * 100 + $b/n",
        "for $a in //item[n < 3], $b in //item[n] where $a/j eq $b/k and $b/n > 1 return "
        "data($b/n)",
        "for $a in //item[n = 1] return count(for $b in //item[n] where string($b/k) = "
        "string($a/j) "
        "return $b)",
        "for $a in //item[n = 1], $b at $i in //item[n] where $b/k = $a/j return $i",
        "for $a in //item[n = 1], $b in //item[n] count $i where $b/k = $a/j return $i",
        "for $a in //item[n = 1], $b in //item[n] where $b/k = $a/j or $b/n = 2 return data($b/n)",
        "for $a in //item[n = 1], $b in //item[n] where $b/k != $a/j return data($b/n)",
        "for $n in 1 to 3, $a in //item[n = $n], $b in //item[n] where $b/k = $a/j return $n",
        "for $e in //item[n] group by $k := $e/k return [$k, count($e), sum($e/n), max($e/j)]",
        "for $e in //item[n] group by $k := string($e/k), $j := $e/n order by $k, $j return "
        "[$k, $j, sum($e/j), avg($e/n), min($e/n)]",
        "for $e in //item[n] group by $k := string($e/k) collation "
        "'http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive' "
        "return [$k, count($e)]",
        "for $e in //item[n], $x in $e/* group by $k := number($e/n) return [$k, count($x)]",
        "for $e in //item[n] group by $k := string($e/k) return [$k, count($e)]",
        "distinct-values(//k), count(distinct-values(//item[n]/j))"};
    Random random = {*(uint64_t *)seed, &task->arena};
    const char *keys = KEYS[*(uint64_t *)seed % COUNT_OF(KEYS)];
    const Fixture *fixture = fixture_open(task, "");
    bool may_lack_key = random_one_in(&random, 2);
    for (unsigned document = 0; document < 6; document++) {
        Buffer lines = buffer_in(&task->arena);
        for (size_t left = 1 + random_below(&random, 6); left; left--)
            buffer_format(&lines, "{\"n\":%u,\"%s\":%s,\"j\":%s}\n", random_below(&random, 8),
                          may_lack_key && random_one_in(&random, 4) ? "x" : "k",
                          random_choice(&random, keys), random_choice(&random, keys));
        fixture_put(fixture, task, FORMAT("%u.jsonl", document), buffer_string(&lines));
    }
    Sharded *sharded = shard_fixture(fixture, task);
    for (size_t i = 0; i < COUNT_OF(QUERIES); i++) {
        const char *more = ",\"language\":\"xquery\",\"limit\":-1,\"using\":";
        const char *plain = fixture_request(task, QUERIES[i], FORMAT("%s\"scan\"", more));
        Answer wanted = answer_of(sharded, task, plain, false);
        for (size_t turn = 0; turn < 4 && !wanted.failed; turn++) {
            sharded->room = turn % 2 * 10;
            Answer found = compare(sharded, task, QUERIES[i],
                                   FORMAT("%s\"%s\"", more, turn < 2 ? "scan" : "column"), true);
            EXPECT_THAT(!found.was_gathered && !strcmp(found.items, wanted.items), "%s: %s, not %s",
                        QUERIES[i], found.items, wanted.items);
            EXPECT_THAT(!found.has_semi_join || i < 3, "%s", QUERIES[i]);
            semi_joins += found.has_semi_join;
        }
    }
}

TEST(joins_and_groups_on_shards_give_what_plain_evaluation_does) {
    enum { SEEDS = 40 };
    test_each_seed(task, SEEDS, compare_keyed_queries);
    EXPECT_THAT(getenv("TRODDEN_SEEDS") || semi_joins > 5 * SEEDS, "%zu", semi_joins);
}

/* Each shard's sum is exact, but one collection adds the integers to a double, and rounds. */
TEST(a_sum_of_large_integers_rounds_as_in_one_collection) {
    const Fixture *fixture = fixture_open(task, "");
    for (uint32_t shard = 0, name = 0; shard < SHARDS; shard++) {
        while (shards_of_name(text_of(FORMAT("%u.jsonl", name)), SHARDS) != shard)
            name++;
        fixture_put(fixture, task, FORMAT("%u.jsonl", name),
                    fixture_repeat(task, shard ? "{\"k\":999999999999999}\n" : "{\"k\":1e0}\n", 9));
    }
    EXPECT(!compare(shard_fixture(fixture, task), task, "sum(//k)",
                    ",\"language\":\"xquery\",\"using\":\"column\"", false)
                .failed);
}

static Sharded *open_shops(Task *task, const char *settings) {
    const Fixture *fixture = fixture_open(task, settings);
    for (unsigned i = 0; i < 12; i++) {
        const char *sales = fixture_repeat(
            task,
            FORMAT("<sale k='%%' at='2024-0%u-1%%'><n>#</n><price>%u#.1</price></sale>", i % 9 + 1,
                   i),
            20 + i);
        fixture_put(fixture, task, FORMAT("s%u.xml", i),
                    FORMAT("<shop id='s%u'%s>%s%s</shop>", i, i == 7 ? " xmlns:p='urn:p'" : "",
                           sales,
                           i == 7 ? "<p:note a='1'>rare <b>one</b></p:note><odd>x</odd>" : ""));
    }
    return shard_fixture(fixture, task);
}

#define XQUERY ",\"language\":\"xquery\""

TEST(the_shards_compute_paths_aggregates_groups_and_top_k) {
    static const char *const CASES[][2] = {
        {"//sale[@k = 3]/price", ""},
        {"//sale", ",\"columns\":{\"all\":\"*\",\"shop\":\"/shop/@id\"},\"offset\":30"},
        {"//p:note", ""},
        {"//note | //sael", ""},
        {"count(//sale) + sum(//n) div avg(//price) - max(//price)", ""},
        {"sum(//odd | //n)", ""},
        {"concat(//odd, name(//b/..), //price = 70.1, not(//nothing))", ""},
        {"//sale/@k=>*", ""},
        {"sum(//price), avg(//n), avg(//price), min(//@at/string()), max(//n), count(//sale)",
         XQUERY},
        {"distinct-values(//@at), count(distinct-values(//price))", XQUERY},
        {"for $s in //sale group by $k := $s/@k return [$k, count($s), sum($s/n), avg($s/n)]",
         XQUERY},
        {"for $s in //sale let $p := $s/price group by $k := $s/@at, $j := $s/n mod 2 order by "
         "sum($p) return <g k='{$k}'>{avg($s/price), string-join($s/n, '+')}</g>",
         XQUERY},
        {"(for $s in //sale order by number($s/n) descending return $s)[position() <= 7]", XQUERY},
        {"subsequence(for $s in //sale order by xs:date($s/@at), $s/@k return $s/price, 3, 9)",
         XQUERY},
        {"<r>{for $s in //sale[@k = 1] order by $s/n return <s>{$s/@at, $s/price}</s>, "
         "//p:note}</r>",
         XQUERY},
        {"let $mean := avg(//price) return count(//sale[price > $mean])", XQUERY},
        {"for $k in distinct-values(//@k) return $k || ':' || count(//sale[@k = $k])", XQUERY},
        {"let $all := collection() return if ($all//odd) then exists($all//none) else 1", XQUERY},
        {"declare variable $s := doc('s3.xml'); $s//sale[1]", XQUERY},
        {"for $s in //sale[n = 2] return map {'at': string($s/@at), 'n': [1.5, xs:date($s/@at)]}",
         XQUERY ",\"format\":\"csv\""},
        {"//p:note", XQUERY ",\"format\":\"serialized\""},
        {"//sael", XQUERY},
        {"for $a in //shop let $id := data($a/@id) let $j := $id return sum(for $b in //sale where "
         "$b/../@id = $j return $b/n)",
         XQUERY},
        {"for $s at $i in //shop return $i || $s/@id", XQUERY},
        {"for $a in //shop, $b in //sale where $b/n = 25 and $a/@id = $b/../@id return <j>{$a/@id, "
         "$b/price}</j>",
         XQUERY},
        {"for $a in //shop let $m := for $b in //sale where $b/n = count($a/*) return $b return "
         "count($m)",
         XQUERY},
        {"let $rows := for $s in //shop return <s>{$s/@id}</s> return <all>{$rows}</all>", XQUERY},
    };
    Sharded *sharded = open_shops(task, "");
    for (size_t i = 0; i < 2 * COUNT_OF(CASES); i++) {
        sharded->room = i % 2 * 50;
        Answer found = compare(sharded, task, CASES[i / 2][0], CASES[i / 2][1], false);
        EXPECT_THAT(!found.failed && !found.was_gathered, "%s: %s", CASES[i / 2][0], found.items);
    }
}

TEST(what_is_wrong_if_scattered_blindly_is_gathered) {
    static const char *const CASES[][2] = {
        {"(//sale)[25]", ""},
        {"(//sale)[last()]/price", ""},
        {"//odd = //b or //shop[@id = 's1']//n = //shop[@id = 's2']//@k", ""},
        {"//sale", ",\"columns\":{\"at\":\"position()\"},\"offset\":30"},
        {"for $s at $i in //shop where $i > 10 return $s/@id", XQUERY},
        {"for $o in //odd, $s in //sale[n = string-length($o)] return $s/price", XQUERY},
        {"(//price)[last()], reverse(//shop/@id)[1]", XQUERY},
        {"declare function local:f($n) { collection()//sale[n = $n] }; local:f(30)", XQUERY},
        {"trodden:search(//p:note | //odd, 'rare')?score", XQUERY},
    };
    const Sharded *sharded = open_shops(task, "");
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        Answer found = compare(sharded, task, CASES[i][0], CASES[i][1], false);
        EXPECT_THAT(!found.failed && found.was_gathered, "%s: %s", CASES[i][0], found.items);
    }
}

TEST(errors_are_those_of_one_collection) {
    static const char *const CASES[][2] = {
        {"//q:x", ""},
        {"//a[", ""},
        {"//sale[@k = $unbound]", ""},
        {"//sale", ",\"document\":\"none.xml\""},
        {"1", ",\"document\":\"none.xml\""},
        {"sum(//odd | //price)", XQUERY},
        {"doc('none.xml')//sale", XQUERY},
        {"for $a in //odd, $b in //sale where number($b/n) = string($a) return 1", XQUERY},
        {"for $s in //shop order by (if ($s/odd) then 'a' else 1) return 1", XQUERY},
    };
    const Sharded *sharded = open_shops(task, "");
    for (size_t i = 0; i < COUNT_OF(CASES); i++)
        EXPECT_THAT(compare(sharded, task, CASES[i][0], CASES[i][1], false).failed, "%s",
                    CASES[i][0]);
}

TEST(gathering_is_refused_past_the_limit_of_memory_but_a_position_needs_few_documents) {
    const Fixture *fixture = fixture_open(task, "limits.query_memory=4M");
    for (unsigned i = 0; i < 30; i++)
        fixture_put(fixture, task, FORMAT("%u", i),
                    FORMAT("<r>%s</r>", fixture_repeat(task, "<a>#</a>", 5000)));
    const Sharded *sharded = shard_fixture(fixture, task);
    EXPECT(!compare(sharded, task, "(//a)[6000] | (//a)[last()]", "", false).failed);
    EXPECT_PART(answer_of(sharded, task, "{\"query\":\"(//a)[last() - 1]\"}", true).items,
                "limits.query_memory");
}
