/* Long JSON Lines are parsed on all cores, in parts. Lenient reading never is, so it is the oracle.
 */
#include "tests/support/fixture.h"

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
    for (size_t i = 0; i < sizeof odd_lines / sizeof *odd_lines; i++) {
        const char *body = around(task, odd_lines[i]);
        const char *alone = stored(fixture, task, "/documents/a.jsonl?lenient=true", body);
        EXPECT(strlen(alone) > strlen(body));
        EXPECT(strcmp(stored(fixture, task, "/documents/a.jsonl", body), alone) == 0);
    }
}

TEST(a_fault_among_parts_is_told_at_its_line) {
    const char *const faults[][2] = {
        {"{\"id\":007}\n", "/documents/a.jsonl"},
        {"{\"id\":1} 2\n", "/documents/a.jsonl"},
        {"{\"id\":\"\xFF\"}\n", "/documents/a.jsonl?encoding=EUC-JP"},
    };
    Fixture *fixture = fixture_open(task, "");
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        Response response =
            fixture_send(fixture, task, "PUT", faults[i][1], text_of(around(task, faults[i][0])));
        EXPECT(response.status >= 400);
        EXPECT_PART(response.body, "\"line\":20001");
    }
}
