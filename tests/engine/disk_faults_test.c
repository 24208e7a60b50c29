/* The disk fails at each of its calls in turn, while readers run. */
#include "tests/support/failing_io.h"
#include "tests/support/fixture.h"

#include <errno.h>
#include <pthread.h>

enum { READERS = 2, DOCUMENTS = 40 };

typedef struct {
    const Fixture *fixture;
    bool may_fail; /* the store cannot even be read */
    atomic_bool done;
    atomic_size_t reads;
} Readers;

typedef struct {
    Readers *shared;
    pthread_t thread;
    Error error;
} Reader;

/* Nothing is cached, so each read goes to the store. */
static void read_once(Task *task, void *context) {
    Readers *readers = context;
    size_t number = atomic_fetch_add(&readers->reads, 1) % DOCUMENTS;
    Response response =
        fixture_send(readers->fixture, task, "GET", FORMAT("/documents/%zu", number), TEXT(""));
    if (!(response.status == 500 && readers->may_fail) &&
        strcmp(response.body, FORMAT("<d><n>%zu</n></d>", number)) != 0)
        task_fail(task, ERROR_SYSTEM, "document %zu was read as %s", number, response.body);
}

static void *read_until_done(void *context) {
    Reader *reader = context;
    failing_io_spare_this_thread();
    while (!atomic_load(&reader->shared->done) &&
           task_run(read_once, reader->shared, &reader->error))
        clock_sleep(MILLISECOND / 20); /* RocksDB's threads have a low priority, and need a core */
    return NULL;
}

typedef struct {
    Fixture *fixture;
    size_t nth;
    bool for_good;
    int cause;
    bool came;
    bool answered[2];
    Readers readers;
} Trial;

static bool try_write(const Trial *trial, Task *task, const char *method, const char *target,
                      const char *body) {
    Response response = fixture_send(trial->fixture, task, method, target, text_of(body));
    EXPECT_THAT(response.status < 300 || response.status == (trial->cause == ENOSPC ? 507 : 500),
                "%s %s: %s", method, target, response.body);
    return response.status < 300;
}

static void write_while_failing(Task *task, void *context) {
    Trial *trial = context;
    while (atomic_load(&trial->readers.reads) < READERS)
        clock_sleep(MILLISECOND / 10);
    failing_io_set(trial->nth, trial->for_good, trial->cause);
    const char *content = FORMAT("<w><n>%zu</n></w>", trial->nth);
    trial->answered[0] = try_write(trial, task, "PUT", "/documents/first", content);
    try_write(trial, task, "POST", "/tune", "");
    store_flush(engine_shared(trial->fixture->api->engine)->store);
    trial->answered[1] = try_write(trial, task, "PUT", "/documents/second", content);
}

static void run_with_readers(Task *task, Trial *trial) {
    trial->readers = (Readers){trial->fixture, trial->for_good && trial->cause != ENOSPC, false, 0};
    Reader readers[READERS] = {0};
    for (size_t i = 0; i < READERS; i++) {
        readers[i].shared = &trial->readers;
        pthread_create(&readers[i].thread, NULL, read_until_done, &readers[i]);
    }
    bool passed = task_try(task, write_while_failing, trial);
    trial->came = failing_io_set(0, false, 0);
    atomic_store(&trial->readers.done, true);
    for (size_t i = 0; i < READERS; i++)
        pthread_join(readers[i].thread, NULL);
    if (!passed)
        task_raise(task);
    for (size_t i = 0; i < READERS; i++)
        EXPECT_THAT(!readers[i].error.code, "%s", readers[i].error.message);
}

static void run_trial(Task *task, void *context) {
    static const char *const NAMES[] = {"first", "second"};
    Trial *trial = context;
    Fixture *fixture = trial->fixture;
    run_with_readers(task, trial);
    EXPECT_TEXT(fixture_texts(fixture, task, "//d[n = 7]", ""), "7");
    /* A failure in the background is reported by the next write. */
    if (!try_write(trial, task, "PUT", "/documents/after", "<resumed/>"))
        fixture_put(fixture, task, "after", "<resumed/>");
    const char *state = fixture_texts(fixture, task, "//w | //resumed", "");
    fixture_restart(fixture, task);
    EXPECT_TEXT(fixture_texts(fixture, task, "//w | //resumed", ""), state);
    for (size_t i = 0; i < COUNT_OF(NAMES); i++)
        if (trial->answered[i])
            EXPECT_TEXT(
                fixture_texts(fixture, task, "/w", FORMAT(",\"document\":\"%s\"", NAMES[i])),
                FORMAT("%zu", trial->nth));
    fixture_check(fixture, task);
}

static void wait_again(void *unused) {
    (void)unused;
    failing_io_skip_waits(false);
}

TEST(a_failed_io_call_loses_no_answered_write_and_stops_no_reader) {
    static const struct {
        bool for_good;
        int cause;
    } MODES[] = {{false, EIO}, {true, ENOSPC}, {true, EIO}};
    failing_io_skip_waits(true);
    task_defer(task, wait_again, NULL);
    Fixture *fixture = fixture_open_on_disk(task, "storage.cache=0");
    for (size_t i = 0; i < DOCUMENTS; i++)
        fixture_put(fixture, task, FORMAT("%zu", i), FORMAT("<d><n>%zu</n></d>", i));
    fixture_restart(fixture, task);
    for (size_t i = 0; i < COUNT_OF(MODES); i++) {
        Trial trial = {fixture, 1, MODES[i].for_good, MODES[i].cause, .came = true};
        for (; trial.came; trial.nth++) {
            if (task_run(run_trial, &trial, &task->error))
                continue;
            error_prefix(&task->error, "mode %zu, call %zu: ", i, trial.nth);
            task_raise(task);
        }
        EXPECT_THAT(trial.nth > 20, "only %zu calls were seen", trial.nth);
    }
}
