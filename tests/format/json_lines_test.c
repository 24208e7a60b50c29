/* Long JSON Lines are parsed on all cores, in parts. Lenient reading never is, so it is the oracle.
 */
#include "tests/support/fixture.h"
#include "tests/support/random.h"
#include "xquery/xquery.h"

/* Over 2 MB, which is several rounds of parts. */
enum { LINES = 20000 };

static const char *many_lines(Task *task) {
    return fixture_repeat(
        task,
        "{\"id\":#,\"tags\":[\"t%\",null],\"in\":{\"id\":\"\\u00e9 "
        "#\"},\"pad\":\"................................................................\"}\r\n",
        LINES);
}

static const char *around(Task *task, const char *odd) {
    return FORMAT("%s%s%s", many_lines(task), odd, many_lines(task));
}

static const char *stored(const Fixture *fixture, Task *task, const char *target,
                          const char *body) {
    fixture_call(fixture, task, "PUT", target, body);
    return fixture_texts(fixture, task, "concat(count(//node()), serialize(/))",
                         ",\"language\":\"xquery\"");
}

TEST(parts_make_the_document_that_one_thread_does) {
    const char *const odd_lines[] = {
        "",
        "{\"id\":\"a new type\"}\n{\"new\":1}\n",
        "{\"id\":1,\"id\":2}\n",
        "\n  {\"id\":1} {\"new\":2}{\"id\":3}\r7\n",
        fixture_repeat(task, "{\n \"tags\": [\n  \"#\",\n  null\n ]\n}\n", LINES),
    };
    Fixture *fixture = fixture_open(task, "");
    for (size_t i = 0; i < COUNT_OF(odd_lines); i++) {
        const char *body = around(task, odd_lines[i]);
        const char *alone = stored(fixture, task, "/documents/a.jsonl?lenient=true", body);
        EXPECT(strlen(alone) > strlen(body));
        EXPECT(strcmp(stored(fixture, task, "/documents/a.jsonl", body), alone) == 0);
    }
}

static double count_nodes(const Fixture *fixture, Task *task) {
    return fixture_plan(fixture, task, "//*", "xpath", "scan").count;
}

TEST(a_projection_builds_less_and_gives_the_same_answer) {
    const struct {
        const char *query;
        bool is_projected;
    } cases[] = {
        {"sum(/json/item[tags/item = 't3']/id)", true},
        {"count(/json/item[in])", true},
        {"/json/item[last()]/in", true},
        {"/json/item[id = 19000]/in/*", true},
        {"/json/item[19000]/tags/string()", true},
        {"count(json/item[string-length(in) > 6 and not(late)])", true},
        {"for $e in /json/item let $t := $e/tags/item[1] group by $k := string($t) order by $k "
         "return [$k, max($e/id), count($e/in/id)]",
         true},
        {"some $e in /json/item satisfies (if ($e/pad) then $e/id else ()) = 19000", true},
        {"count(/json/item[late])", true},
        {"/json/item[19000]", false},
        {"/json/item[19000]/id/../pad", false},
        {"/json/item[19000]/id/following-sibling::*[1]", false},
        {"count(//id)", false},
        {"/json/item[19000]/id ! count(root()//pad)", false},
    };
    const char *body = FORMAT("%s{\"late\":1}\n", many_lines(task));
    Fixture *whole = fixture_open(task, "");
    Fixture *projected = fixture_open(task, "");
    fixture_put(whole, task, "a.jsonl", body);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *query = cases[i].query, *more = ",\"language\":\"xquery\"";
        projected->api->projection = xquery_projection(task, text_of(query));
        fixture_put(projected, task, "a.jsonl", body);
        EXPECT_TEXT(fixture_texts(projected, task, query, more),
                    fixture_texts(whole, task, query, more));
        EXPECT_THAT((count_nodes(projected, task) < count_nodes(whole, task)) ==
                        cases[i].is_projected,
                    "%s", query);
    }
}

TEST(what_a_projection_leaves_out_is_still_checked) {
    Fixture *fixture = fixture_open(task, "limits.depth=8");
    fixture->api->projection = xquery_projection(task, TEXT("sum(/json/item/id)"));
    const char *const faults[][2] = {
        {"{\"tags\":[007]}\n", "bad JSON"},
        {"{\"in\":{\"in\":{\"in\":{\"in\":{\"in\":{\"in\":{\"in\":{}}}}}}}}\n", "limits.depth"},
        {"{\"in\":{\"id\":\"a\",\"id\":\"b\"}}\n", "repeat"}};
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        EXPECT_PART(fixture_send(fixture, task, "PUT", "/documents/a.jsonl",
                                 text_of(around(task, faults[i][0])))
                        .body,
                    faults[i][1]);
}

TEST(a_fault_among_parts_is_told_at_its_line) {
    const char *const faults[][2] = {
        {"{\"id\":007}\n", "/documents/a.jsonl"},
        {"{\"id\":1} 2\n", "/documents/a.jsonl"},
        {"{\"id\":\"\xFF\"}\n", "/documents/a.jsonl?encoding=EUC-JP"},
    };
    Fixture *fixture = fixture_open(task, "");
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        Response response =
            fixture_send(fixture, task, "PUT", faults[i][1], text_of(around(task, faults[i][0])));
        EXPECT(response.status >= 400);
        EXPECT_PART(response.body, "\"line\":20001");
    }
}

/* One of a few lines that have all of the grammar, with up to two bytes replaced or left out. */
static const char *damaged_line(Task *task, Random *random) {
    static const char *const GOOD[] = {
        "{\"a\":1,\"b\":[true,false,null,-0.5e+3,0,10,\"\",[],{}],\"\\u0061b\":{\"a\":\"\\n\"}}",
        "{ \"b\" : [ 1 , 2 ] ,\t\"a\": \"é\\uD83D\\uDE00 and more\" } {\"ab\":{},\"b\":[]}",
        "\x1E[{\"a\":1},\r\n{\"a\":2,\"b\":[]}]",
        "{\"ab\":{\"a\":1},\"\\u0061b\":{}}",
        "\"text\"\r{}",
        "12\n[]\n0"};
    static const char BYTES[] = "{}[]\",:\\ \n\r/-0e.ab\xFF\x01";
    Buffer line = buffer_in(&task->arena);
    buffer_add_string(&line, GOOD[random_below(random, COUNT_OF(GOOD))]);
    for (size_t changes = random_below(random, 3); changes && line.length > 1; changes--) {
        size_t at = random_below(random, (uint32_t)line.length);
        if (random_below(random, 3))
            line.bytes[at] = BYTES[random_below(random, sizeof BYTES - 1)];
        else
            memmove(line.bytes + at, line.bytes + at + 1, --line.length - at);
    }
    return buffer_string(&line);
}

/* What became of the lines other than the padding, or that they were refused. */
static const char *odd_ones(const Fixture *fixture, Task *task, const char *body) {
    Response response = fixture_send(fixture, task, "PUT", "/documents/a.jsonl", text_of(body));
    if (response.status >= 400)
        return "refused";
    return FORMAT("%d %s", strstr(response.body, "repeated") != NULL,
                  fixture_texts(fixture, task, "/json/item[not(pad)] ! serialize(.)",
                                ",\"language\":\"xquery\",\"limit\":1000"));
}

/* The first thousand lines of a document are read by its own parser. */
TEST(a_part_reads_a_line_as_the_documents_own_parser_does) {
    Fixture *fixture = fixture_open(task, "");
    Random random = {1, &task->arena};
    const char *names = "{\"a\":1,\"b\":[true,false,null,0,\"\",[],{}],\"ab\":{\"a\":\"\"}}\n";
    const char *padding = fixture_repeat(task, "{\"pad\":0}\n", 1100);
    size_t refused = 0;
    for (size_t turn = 0; turn < 1500; turn++) {
        const char *odd = FORMAT("%s%s\n", names, damaged_line(task, &random));
        const char *alone = odd_ones(fixture, task, FORMAT("%s%s%s", names, odd, padding));
        const char *in_part =
            odd_ones(fixture, task, FORMAT("%s%s%s{\"pad\":0}\n", names, padding, odd));
        EXPECT_THAT(strcmp(alone, in_part) == 0, "%s: %s, not %s", odd, in_part, alone);
        refused += strcmp(alone, "refused") == 0;
    }
    EXPECT(refused > 300 && refused < 1200);
}
