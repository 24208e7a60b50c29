/* Long JSON Lines are parsed on all cores, in parts. Lenient reading never is, so it is the oracle.
 */
#include "tests/support/fixture.h"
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
