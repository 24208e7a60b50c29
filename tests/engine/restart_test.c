/* A restart or a compaction changes nothing that users can see. */
#include "engine/maintenance.h"
#include "tests/support/fixture.h"

static void compact(Task *task, void *fixture) {
    maintenance_compact(fixture_collection(fixture, task), task);
}

TEST(a_collection_that_grew_past_the_limit_of_one_write_opens) {
    Fixture *fixture = fixture_open_on_disk(task, "");
    fixture->config.engine.references_per_write = 150;
    fixture_restart(fixture, task);
    fixture_call(fixture, task, "PUT", "",
                 "{\"references\":[{\"from\":\"//a\",\"to\":\"//b/@k\"}]}");
    fixture_put(fixture, task, "to", FORMAT("<r>%s</r>", fixture_repeat(task, "<b k='x'/>", 10)));
    for (int i = 0; i < 5; i++)
        fixture_put(fixture, task, FORMAT("%d", i),
                    FORMAT("<r>%s</r>", fixture_repeat(task, "<a>x</a>", 10)));
    const char *too_many = FORMAT("<r>%s</r>", fixture_repeat(task, "<a>x</a>", 20));
    EXPECT(fixture_send(fixture, task, "PUT", "/documents/z", text_of(too_many)).status == 422);
    fixture_restart(fixture, task);
    EXPECT(task_run(compact, fixture, &task->error));
    fixture_check(fixture, task);
    EXPECT(fixture_number(fixture_call(fixture, task, "GET", "", ""), "edges") == 500);
}

/* The problem, or the count and the warnings. */
static const char *outcome(const Fixture *fixture, Task *task, const char *query) {
    Response response =
        fixture_send(fixture, task, "POST", "/query", text_of(fixture_request(task, query, "")));
    const cJSON *answer = fields_parse(task, text_of(response.body));
    return FORMAT("%s%s%s", fixture_print(task, answer, "detail"),
                  fixture_print(task, answer, "count"), fixture_print(task, answer, "warnings"));
}

TEST(the_names_of_a_deleted_document_go_with_it) {
    static const char *const CASES[][2] = {{"//p:gone", "the prefix p is not declared"},
                                           {"//gone", "0[\"the name gone does not occur\"]"},
                                           {"//*:gone", "0[\"the name gone does not occur\"]"},
                                           {"//plain", "0[\"the name plain does not occur\"]"},
                                           {"//plein", "0[\"the name plein does not occur\"]"},
                                           {"//q:kept", "1[]"},
                                           {"//kapt", "did you mean q:kept?"}};
    Fixture *fixture = fixture_open_on_disk(task, "");
    fixture_put(fixture, task, "old",
                "<p:gone xmlns:p='urn:p' xmlns:o='urn:q' xmlns:q='urn:old'><plain/></p:gone>");
    fixture_put(fixture, task, "new", "<q:kept xmlns:q='urn:q'/>");
    EXPECT_TEXT(outcome(fixture, task, "//p:gone"), "1[]");
    fixture_call(fixture, task, "DELETE", "/documents/old", "");
    for (int restarts = 0; restarts < 2; restarts++) {
        for (size_t i = 0; i < COUNT_OF(CASES); i++)
            EXPECT_PART(outcome(fixture, task, CASES[i][0]), CASES[i][1]);
        fixture_restart(fixture, task);
    }
}

/* A start sweeps away the blocks that are marked as unowned, and only a long document has any. */
TEST(a_batch_of_short_and_long_documents_is_whole_after_a_restart) {
    Fixture *fixture = fixture_open_on_disk(task, "");
    Buffer batch = buffer_in(&task->arena);
    const size_t lengths[] = {1, 60000, 2, 70000, 3};
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        const char *content =
            FORMAT("<r>%s</r>", fixture_repeat(task, "<a n='#'>text number #</a>", lengths[i]));
        buffer_format(&batch, "{\"name\":\"%zu\",\"length\":%zu}\n%s", i % 4, strlen(content),
                      content);
    }
    fixture_call(fixture, task, "POST", "/documents", buffer_string(&batch));
    for (int restarts = 0; restarts < 2; restarts++) {
        EXPECT_TEXT(fixture_texts(fixture, task, "/r/a[last()]/@n", ""), "59999|1|69999|2");
        fixture_check(fixture, task);
        fixture_restart(fixture, task);
    }
}
