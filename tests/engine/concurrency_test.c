/* Readers, a writer, the tuner and maintenance at once. CI runs this under ThreadSanitizer. */
#include "tests/support/fixture.h"

enum { WRITES = 150, DOCUMENTS = 5, READERS = 3 };

typedef struct {
    Fixture *fixture;
    atomic_int answered; /* the version of the last write that was */
    atomic_bool done;
} Common;

typedef struct {
    Common *shared;
    TaskBody *body;
    size_t turn;
    pthread_t thread;
    Error error;
} Actor;

/* Version 1 sets the rule. Each later one replaces a document by one with that many items. */
static int items_at(int version) {
    int items = 0;
    for (int write = version; write > 1 && write > version - DOCUMENTS; write--)
        items += write;
    return items;
}

static void read_once(Task *task, void *context) {
    static const char *const QUERIES[][2] = {{"//box/item", "xpath"},
                                             {"//item[@k = 'same']", "xpath"},
                                             {"//box[lid]/item[@k]", "xpath"},
                                             {"//lid/@of=>box/item", "xpath"},
                                             {"lid.@of.box.item", "rpe"}};
    Actor *actor = context;
    const char *const *query = QUERIES[actor->turn % COUNT_OF(QUERIES)];
    int answered = atomic_load(&actor->shared->answered);
    const cJSON *answer = fixture_query(actor->shared->fixture, task, query[0],
                                        FORMAT(",\"language\":\"%s\",\"using\":\"%s\",\"limit\":5",
                                               query[1], fixture_usings[actor->turn % 8]));
    int version = (int)fixture_number(answer, "version");
    if (version < answered || fixture_number(answer, "count") != items_at(version))
        task_fail(task, ERROR_SYSTEM, "%s gave %.0f at version %d, after %d was answered", query[0],
                  fixture_number(answer, "count"), version, answered);
}

static void tune_once(Task *task, void *actor) {
    fixture_tune(((Actor *)actor)->shared->fixture, task);
}

static void maintain_once(Task *task, void *actor) {
    (void)task;
    engine_maintain(((Actor *)actor)->shared->fixture->api->engine);
    clock_sleep(MILLISECOND);
}

static void *act(void *context) {
    Actor *actor = context;
    while (!atomic_load(&actor->shared->done) && task_run(actor->body, actor, &actor->error))
        actor->turn++;
    return NULL;
}

static void write_all(Task *task, void *context) {
    Common *shared = context;
    for (int version = 2; version < WRITES; version++) {
        const char *items = fixture_repeat(task, "<item k='same'>#</item>", (size_t)version);
        fixture_put(shared->fixture, task, FORMAT("%d", version % DOCUMENTS),
                    FORMAT("<box name='b%d'><lid of='b%d'/>%s</box>", version, version, items));
        atomic_store(&shared->answered, version);
        clock_sleep(2 * MILLISECOND);
    }
}

TEST(every_answer_matches_the_version_that_it_reports) {
    Common shared = {.fixture =
                         fixture_open(task, "tuning.window=6 tuning.idle=1ms storage.cache=64K")};
    fixture_call(shared.fixture, task, "PUT", "",
                 "{\"references\":[{\"from\":\"//lid/@of\",\"to\":\"//box/@name\"}]}");
    Actor actors[READERS + 2] = {{.body = tune_once}, {.body = maintain_once}};
    for (size_t i = 0; i < COUNT_OF(actors); i++) {
        actors[i] = (Actor){.shared = &shared, .body = actors[i].body ? actors[i].body : read_once};
        pthread_create(&actors[i].thread, NULL, act, &actors[i]);
    }
    bool written = task_try(task, write_all, &shared);
    atomic_store(&shared.done, true);
    for (size_t i = 0; i < COUNT_OF(actors); i++)
        pthread_join(actors[i].thread, NULL);
    if (!written)
        task_raise(task);
    for (size_t i = 0; i < COUNT_OF(actors); i++)
        EXPECT_THAT(!actors[i].error.code && actors[i].turn, "%s", actors[i].error.message);
    EXPECT(atomic_load(&engine_shared(shared.fixture->api->engine)->compactions) > 0);
    fixture_check(shared.fixture, task);
}
