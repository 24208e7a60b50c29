/* Random histories on cyclic graphs. After every step each access path equals plain traversal, and
 * every invariant holds. */
#include "engine/maintenance.h"
#include "tests/support/fixture.h"
#include "tests/support/random.h"

enum { STEPS = 36, QUERIES = 14 };

typedef struct {
    Fixture *fixture;
    Random random;
    const char *queries[QUERIES];
    const char *options[QUERIES];
    VECTOR(const char *) links;
    const char *step;
} History;

static void choose_query(History *history, size_t place) {
    Random *random = &history->random;
    bool regular = random_one_in(random, 2);
    history->queries[place] = regular ? random_rpe(random) : random_xpath(random, true);
    const char *scope = random_choice(random, ";;;;;;,\"context\":\"//c\";,\"document\":\"1\"");
    history->options[place] =
        text_format(random->arena, ",\"fields\":[\"document\",\"path\"],\"language\":\"%s\"%s",
                    regular ? "rpe" : "xpath", scope)
            .bytes;
}

static const char *random_rule(Random *random) {
    return random_choice(random,
                         "{\"from\":\"//a/@y\",\"to\":\"//b/@y\"};{\"from\":\"//@y\",\"to\":\"//c/"
                         "@y\",\"scope\":\"document\"};{\"from\":\"//d\",\"to\":\"//e/@x\"};"
                         "{\"from\":\"//c/@r\",\"to\":\"/*/*/@id\",\"split\":true};{\"from\":\"//b/"
                         "@y\",\"to\":\"//a/@x\",\"strip\":\"k\"}");
}

/* A write that names what is not there may be refused, but nothing may go wrong. */
static void try_write(const History *history, Task *task, const char *method, const char *target,
                      const char *body) {
    Response response = fixture_send(history->fixture, task, method, target, text_of(body));
    EXPECT_THAT(response.status < 500, "%s", response.body);
}

static void compact(Task *task, void *fixture) {
    maintenance_compact(fixture_collection(fixture, task), task);
}

static void take_step(Task *task, History *history) {
    Random *random = &history->random;
    const char *step = history->step = random_choice(
        random,
        "put;put;put;put;delete;link;link;link;unlink;rules;tune;tune;tune;shift;compact;restart");
    const char *document = FORMAT("/documents/%u", random_below(random, 4));
    if (strcmp(step, "put") == 0) {
        fixture_call(
            history->fixture, task, "PUT", document,
            random_xml(random, 3 + random_below(random, random_one_in(random, 4) ? 150 : 25)));
    } else if (strcmp(step, "delete") == 0) {
        try_write(history, task, "DELETE", document, "");
    } else if (strcmp(step, "link") == 0) {
        uint32_t from = 1 + random_below(random, 40);
        const char *link =
            text_format(random->arena, "{\"from\":\"(//*|//@y)[%u]\",\"to\":\"(//*)[%u]\"}", from,
                        1 + random_below(random, 30))
                .bytes;
        VECTOR_PUSH(random->arena, &history->links, link);
        try_write(history, task, "POST", "/links", link);
    } else if (strcmp(step, "unlink") == 0) {
        if (history->links.count)
            try_write(history, task, "DELETE", "/links",
                      history->links.items[--history->links.count]);
    } else if (strcmp(step, "rules") == 0) {
        const char *first = random_rule(random);
        fixture_call(history->fixture, task, "PUT", "",
                     random_one_in(random, 4)
                         ? "{\"references\":[]}"
                         : FORMAT("{\"references\":[%s,%s]}", first, random_rule(random)));
    } else if (strcmp(step, "tune") == 0) {
        fixture_tune(history->fixture, task);
    } else if (strcmp(step, "shift") == 0) {
        for (size_t i = 0; i < QUERIES / 2; i++)
            choose_query(history, random_below(random, QUERIES));
    } else if (strcmp(step, "restart") == 0) {
        fixture_restart(history->fixture, task);
    } else if (!task_run(compact, history->fixture, &task->error)) {
        task_raise(task);
    }
}

static const char *answer(const History *history, Task *task, size_t query, const char *path) {
    return fixture_texts(history->fixture, task, history->queries[query],
                         FORMAT("%s,\"using\":\"%s\",\"record\":%s", history->options[query], path,
                                strcmp(path, "auto") == 0 ? "true" : "false"));
}

static void step_and_compare(Task *task, void *context) {
    History *history = context;
    const char *before = answer(history, task, 0, "scan");
    take_step(task, history);
    if (strstr("tune compact restart", history->step))
        EXPECT_TEXT(answer(history, task, 0, "scan"), before);
    fixture_check(history->fixture, task);
    const cJSON *indexes = fixture_call(history->fixture, task, "GET", "/indexes", "");
    EXPECT(fixture_number(indexes, "bytes") <= fixture_number(indexes, "budget"));
    for (size_t i = 0; i < QUERIES; i++) {
        const char *plain = answer(history, task, i, "scan");
        for (const char *const *path = fixture_usings; *path; path++) {
            const char *found = answer(history, task, i, *path);
            EXPECT_THAT(strcmp(found, plain) == 0, "%s %s using %s: wanted %.200s, found %.200s",
                        history->queries[i], history->options[i], *path, plain, found);
        }
    }
}

static void run_history(Task *task, void *seed) {
    History history = {.random = {*(uint64_t *)seed, &task->arena}};
    history.fixture =
        fixture_open_on_disk(task, FORMAT("tuning.window=%d tuning.memory=%s", 2 * QUERIES,
                                          random_choice(&history.random, "1G;1G;1G;1G;80K;20K;0")));
    for (size_t i = 0; i < QUERIES; i++)
        choose_query(&history, i);
    for (size_t step = 0; step < STEPS; step++) {
        if (task_run(step_and_compare, &history, &task->error))
            continue;
        error_prefix(&task->error, "step %zu, %s: ", step, history.step ? history.step : "");
        task_raise(task);
    }
}

TEST(no_history_lets_an_index_change_an_answer) {
    test_each_seed(task, 16, run_history);
}
