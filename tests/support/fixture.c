#include "tests/support/fixture.h"

#include <ftw.h>
#include <stdlib.h>

const char *const fixture_usings[] = {"auto", "scan",  "signature", "partition", "apex", "dk",
                                      "fb",   "value", "column",    "words",     NULL};

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void close_fixture(void *resource) {
    Fixture *fixture = resource;
    api_close(fixture->api);
    if (*fixture->folder)
        nftw(fixture->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

void fixture_restart(Fixture *fixture, Task *task) {
    api_close(fixture->api);
    fixture->api = api_open(&fixture->config, !*fixture->folder, &task->error);
    if (!fixture->api)
        task_raise(task);
}

static Fixture *open_fixture(Task *task, const char *settings, bool on_disk) {
    Fixture *fixture = ARENA_NEW(&task->arena, Fixture);
    fixture->collection = "default";
    ConfigSource source = {0};
    Text rest = text_of(settings);
    for (Text word; text_next_word(&rest, &word);)
        VECTOR_PUSH(&task->arena, &source.overrides, word);
    if (on_disk) {
        EXPECT(
            mkdtemp(memcpy(fixture->folder, "/tmp/trodden-XXXXXX", sizeof "/tmp/trodden-XXXXXX")));
        VECTOR_PUSH(&task->arena, &source.overrides,
                    text_format(&task->arena, "storage.data=%s", fixture->folder));
    }
    task_defer(task, close_fixture, fixture);
    if (!config_load(&source, &fixture->config, &task->error))
        task_raise(task);
    fixture_restart(fixture, task);
    fixture_call(fixture, task, "PUT", "", "");
    return fixture;
}

Fixture *fixture_open(Task *task, const char *settings) {
    return open_fixture(task, settings, false);
}

Fixture *fixture_open_on_disk(Task *task, const char *settings) {
    return open_fixture(task, settings, true);
}

Collection *fixture_collection(const Fixture *fixture, Task *task) {
    return engine_collection(fixture->api->engine, task, text_of(fixture->collection), false);
}

static void handle(Task *task, void *exchange) {
    (void)task;
    api_route(exchange);
    api_handle(exchange);
}

Response fixture_send(const Fixture *fixture, Task *task, const char *method, const char *target,
                      Text body) {
    Task own;
    task_init(&own);
    Exchange exchange = {
        fixture->api,    &own,
        method,          FORMAT("/v1/collections/%s%s", fixture->collection, target),
        source_of(body), .out = buffer_in(&own.arena)};
    char room[API_PROBLEM_SIZE];
    Text answer = task_try(&own, handle, &exchange) ? buffer_text(&exchange.out)
                                                    : api_problem(&exchange, room);
    Response response = {exchange.status, text_copy(&task->arena, answer).bytes};
    task_finish(&own);
    return response;
}

const cJSON *fixture_call(const Fixture *fixture, Task *task, const char *method,
                          const char *target, const char *body) {
    Response response = fixture_send(fixture, task, method, target, text_of(body));
    if (response.status >= 300)
        task_fail(task, ERROR_SYSTEM, "%s %s %.300s: %s", method, target, body, response.body);
    return fields_adopt(task, cJSON_Parse(response.body));
}

void fixture_put(const Fixture *fixture, Task *task, const char *name, const char *content) {
    fixture_call(fixture, task, "PUT", FORMAT("/documents/%s", name), content);
}

const cJSON *fixture_tune(const Fixture *fixture, Task *task) {
    return fixture_call(fixture, task, "POST", "/tune", "");
}

void fixture_check(const Fixture *fixture, Task *task) {
    const cJSON *check;
    cJSON_ArrayForEach (check,
                        fields_get(fixture_call(fixture, task, "POST", "/check", ""), "checks"))
        EXPECT_THAT(cJSON_IsTrue(fields_get(check, "ok")), "%s", fields_print(task, check).bytes);
}

const char *fixture_request(Task *task, const char *query, const char *more) {
    Buffer escaped = buffer_in(&task->arena);
    json_escape(&escaped, text_of(query));
    return FORMAT("{\"query\":\"%s\"%s}", buffer_string(&escaped), more);
}

const cJSON *fixture_query(const Fixture *fixture, Task *task, const char *query,
                           const char *more) {
    return fixture_call(fixture, task, "POST", "/query", fixture_request(task, query, more));
}

const char *fixture_texts(const Fixture *fixture, Task *task, const char *query, const char *more) {
    Response response = fixture_send(
        fixture, task, "POST", "/query",
        text_of(fixture_request(task, query, FORMAT(",\"format\":\"text\",\"limit\":-1%s", more))));
    if (response.status != 200)
        return fields_string(task, fields_parse(task, text_of(response.body)), "detail");
    Buffer joined = buffer_in(&task->arena);
    for (const char *at = response.body; *at && at[1]; at++)
        buffer_add_byte(&joined, (char)(*at == '\n' ? '|' : *at));
    return buffer_string(&joined);
}

void fixture_expect(const Fixture *fixture, Task *task, const char *query, const char *more,
                    const char *texts) {
    for (int tuned = 0; tuned < 2; tuned++) {
        for (const char *const *path = fixture_usings; *path; path++) {
            const char *found =
                fixture_texts(fixture, task, query, FORMAT(",\"using\":\"%s\"%s", *path, more));
            EXPECT_THAT(strcmp(found, texts) == 0,
                        "%s using %s%s: wanted \"%.300s\", found \"%.300s\"", query, *path,
                        tuned ? ", tuned" : "", texts, found);
        }
        fixture_tune(fixture, task);
    }
}

const char *fixture_print(Task *task, const cJSON *object, const char *member) {
    return fields_get(object, member) ? fields_print(task, fields_get(object, member)).bytes : "";
}

double fixture_number(const cJSON *object, const char *member) {
    return cJSON_GetNumberValue(fields_get(object, member));
}

Plan fixture_plan(const Fixture *fixture, Task *task, const char *query, const char *language,
                  const char *path) {
    const cJSON *answer = fixture_query(
        fixture, task, query,
        FORMAT(
            ",\"language\":\"%s\",\"using\":\"%s\",\"explain\":true,\"record\":false,\"limit\":0",
            language, path));
    const cJSON *plan = fields_get(answer, "plan");
    return (Plan){fixture_number(answer, "count"), fixture_number(plan, "visited"),
                  fixture_number(plan, "validated"), fixture_print(task, plan, "used")};
}

const cJSON *fixture_index(const Fixture *fixture, Task *task, const char *kind) {
    const cJSON *index;
    cJSON_ArrayForEach (index,
                        fields_get(fixture_call(fixture, task, "GET", "/indexes", ""), "indexes"))
        if (strcmp(fields_string(task, index, "kind"), kind) == 0)
            return index;
    return NULL;
}

const char *fixture_repeat(Task *task, const char *text, size_t times) {
    Buffer out = buffer_in(&task->arena);
    for (size_t i = 0; i < times; i++) {
        for (const char *at = text; *at; at++) {
            if (*at == '#' || *at == '%')
                buffer_add_integer(&out, *at == '#' ? i : i % 7);
            else
                buffer_add_byte(&out, *at);
        }
    }
    return buffer_string(&out);
}
