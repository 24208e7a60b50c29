/* Random histories on cyclic graphs. After every step each access path equals plain traversal, and
 * every invariant holds. */
#include "engine/maintenance.h"
#include "tests/support/fixture.h"
#include "tests/support/random.h"
#include "tests/support/sampling.h"

#include <stdio.h>
#include <stdlib.h>

enum { STEPS = 36, QUERIES = 21, SEEDS = 16, MOST_USINGS = 16 };
/* The first few queries are for the rarer kinds of index, or come from a grammar, for odd syntax.
 * The others are drawn from the data. */
enum { INVENTED_QUERIES = 9 };

/* For each of fixture_usings: the answers with nodes that it served, over all seeds. */
static size_t answers_served[MOST_USINGS];
static size_t histories_run;

typedef struct {
    Fixture *fixture;
    Random random;
    const char *queries[QUERIES];
    const char *options[QUERIES];
    unsigned misses[QUERIES]; /* steps in a row in which it found nothing */
    VECTOR(const char *) links;
    const char *step;
} History;

typedef struct {
    History *history;
    size_t place;
} Choice;

/* In a task of its own, which lets go of the snapshot before the store is restarted. */
static void make_choice(Task *task, void *context) {
    History *history = ((const Choice *)context)->history;
    size_t place = ((const Choice *)context)->place;
    Arena *lasting = history->random.arena;
    Random *random = &(Random){random_below(&history->random, UINT32_MAX), &task->arena};
    const Graph *graph =
        &collection_snapshot(fixture_collection(history->fixture, task), task)->graph;
    SampledQuery query;
    if (place == 0)
        query = (SampledQuery){FORMAT("distinct-values(//%s/@%s)", random_choice(random, "a;b"),
                                      random_choice(random, "x;id")),
                               "xquery"};
    else if (place == 1)
        query = (SampledQuery){FORMAT("//%s[has-words(., '%s')]", random_choice(random, "a;b"),
                                      random_choice(random, "ab*;1 OR 2;ab* -2")),
                               "xpath"};
    else if (place == 2)
        query = (SampledQuery){
            FORMAT("//%s[%s]", random_choice(random, "a;b"),
                   random_choice(random, "count(*) > 0;contains(lower-case(.), 'b');ends-with(@id, "
                                         "'1');matches(., 'ab.')")),
            "xpath"};
    else if (place == 3)
        query =
            (SampledQuery){random_choice(random, "//*[. = '2'];//@*[. = 'k1'];//text()[contains(., "
                                                 "'b')];//*[text() > 1];//a/text()[. = '1']"),
                           "xpath"};
    else if (place >= INVENTED_QUERIES && graph_live_count(graph))
        query = sample_query(random, graph);
    else if (place < 6)
        query = (SampledQuery){random_xquery(random), "xquery"};
    else if (random_one_in(random, 2))
        query = (SampledQuery){random_rpe(random), "rpe"};
    else
        query = (SampledQuery){random_xpath(random, true), "xpath"};
    const char *scope = random_choice(random, ";;;;;;;;;;,\"context\":\"//c\";,\"document\":\"1\"");
    history->queries[place] = text_copy(lasting, text_of(query.text)).bytes;
    history->options[place] =
        text_format(lasting, ",\"language\":\"%s\"%s", query.language, scope).bytes;
    history->misses[place] = 0;
}

static void choose_query(Task *task, History *history, size_t place) {
    if (!task_run(make_choice, &(Choice){history, place}, &task->error))
        task_raise(task);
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
        for (size_t i = 0; i < QUERIES / 3; i++)
            choose_query(task, history, random_below(random, QUERIES));
    } else if (strcmp(step, "restart") == 0) {
        fixture_restart(history->fixture, task);
    } else if (!task_run(compact, history->fixture, &task->error)) {
        task_raise(task);
    }
}

typedef struct {
    const char *items; /* or the problem */
    bool found_nodes;
    bool served; /* by the access path that was asked for */
} Answer;

static Answer answer(const History *history, Task *task, size_t query, const char *path) {
    const char *options =
        FORMAT("%s,\"using\":\"%s\",\"record\":%s,\"limit\":-1,\"explain\":true,"
               "\"fields\":[\"document\",\"path\"]",
               history->options[query], path, strcmp(path, "auto") == 0 ? "true" : "false");
    Response response =
        fixture_send(history->fixture, task, "POST", "/query",
                     text_of(fixture_request(task, history->queries[query], options)));
    const char *rest = strstr(response.body, ",\"version\":");
    if (response.status != 200)
        return (Answer){.items = response.body};
    Text used = text_of(strstr(rest, "\"used\":"));
    used = text_next_field(&used, ']');
    return (Answer){FORMAT("%.*s", (int)(rest - response.body), response.body),
                    strstr(response.body, "\"items\":[{") != NULL,
                    memmem(used.bytes, used.length, path, strlen(path)) != NULL};
}

/* A query that has just lost its nodes stays for a step, since an index may still have them. */
static void compare_access_paths(Task *task, History *history, size_t query) {
    Answer plain = answer(history, task, query, "scan");
    /* In XQuery, an index may skip an error, and so also what would have caught it. */
    bool may_differ =
        strstr(plain.items, "\"error\":\"err:") || strstr(history->queries[query], "catch");
    for (size_t i = 0; fixture_usings[i]; i++) {
        Answer found = answer(history, task, query, fixture_usings[i]);
        EXPECT_THAT(may_differ || strcmp(found.items, plain.items) == 0,
                    "%s %s using %s: wanted %.200s, found %.200s", history->queries[query],
                    history->options[query], fixture_usings[i], plain.items, found.items);
        answers_served[i] += found.served && found.found_nodes;
    }
    history->misses[query] = plain.found_nodes ? 0 : history->misses[query] + 1;
    if (history->misses[query] > 1 && query >= INVENTED_QUERIES)
        choose_query(task, history, query);
}

static void step_and_compare(Task *task, void *context) {
    History *history = context;
    size_t watched = random_below(&history->random, QUERIES);
    Answer before = answer(history, task, watched, "scan");
    take_step(task, history);
    if (strstr("tune compact restart", history->step))
        EXPECT_TEXT(answer(history, task, watched, "scan").items, before.items);
    for (size_t i = 0; i < QUERIES; i++)
        compare_access_paths(task, history, i);
    fixture_check(history->fixture, task);
    const cJSON *indexes = fixture_call(history->fixture, task, "GET", "/indexes", "");
    EXPECT(fixture_number(indexes, "bytes") <= fixture_number(indexes, "budget"));
}

static void run_history(Task *task, void *seed) {
    History history = {.random = {*(uint64_t *)seed, &task->arena}};
    history.fixture =
        fixture_open_on_disk(task, FORMAT("tuning.window=%d tuning.memory=%s", 2 * QUERIES,
                                          random_choice(&history.random, "1G;1G;1G;1G;80K;20K;0")));
    fixture_put(history.fixture, task, "1", random_xml(&history.random, 40));
    for (size_t i = 0; i < QUERIES; i++)
        choose_query(task, &history, i);
    histories_run++;
    for (size_t step = 0; step < STEPS; step++) {
        if (task_run(step_and_compare, &history, &task->error))
            continue;
        error_prefix(&task->error, "step %zu, %s: ", step, history.step ? history.step : "");
        task_raise(task);
    }
}

/* Empty answers agree whatever an index does, so each access path has to serve enough others. */
TEST(no_history_lets_an_index_change_an_answer) {
    enum { LEAST_SERVED_PER_HISTORY = 20 };
    test_each_seed(task, SEEDS, run_history);
    for (size_t i = 1; fixture_usings[i] && histories_run >= SEEDS; i++)
        EXPECT_THAT(answers_served[i] >= LEAST_SERVED_PER_HISTORY * histories_run,
                    "%s served only %zu answers with nodes", fixture_usings[i], answers_served[i]);
    for (size_t i = 1; fixture_usings[i] && getenv("TRODDEN_TEST_LOG"); i++)
        printf("%s served %zu answers with nodes\n", fixture_usings[i], answers_served[i]);
}
