#include "cluster/heads.h"

#define HEAD_COLUMNS "id, version, chain, defined, trimmed, documents, nodes, shards, replicas"

static Head read_head(Session *session) {
    Head head = {0};
    uint64_t *const numbers[] = {&head.id,      &head.version,   &head.chain, &head.defined,
                                 &head.trimmed, &head.documents, &head.nodes};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        *numbers[i] = session_number(session);
    head.shards = (uint32_t)session_number(session);
    head.replicas = (uint32_t)session_number(session);
    return head;
}

Head heads_read(Session *session, Text name, Text *settings) {
    SESSION_START(session, "SELECT " HEAD_COLUMNS ", settings FROM collections WHERE name = $1",
                  sql_text(name));
    if (!session_next(session))
        return (Head){0};
    Head head = read_head(session);
    *settings = text_copy(&session_task(session)->arena, session_bytes(session));
    return head;
}

NamedHeads heads_read_all(Session *session, Arena *arena) {
    NamedHeads all = {0};
    session_start(session, "SELECT " HEAD_COLUMNS ", name FROM collections ORDER BY name", NULL, 0);
    while (session_next(session)) {
        NamedHead named = {.head = read_head(session)};
        named.name = text_copy(arena, session_bytes(session));
        VECTOR_PUSH(arena, &all, named);
    }
    return all;
}

void heads_require_primary(Postgres *postgres, Session *session) {
    Micros began = clock_steady();
    if (postgres_is_confirmed(postgres))
        return;
    session_run(session, "UPDATE cluster SET id = id");
    session_require_quiet(session);
    postgres_confirm(postgres, began);
}

typedef struct HeadRequest {
    Text name;
    Head head;
    Error *error;
    bool is_done;
    struct HeadRequest *next;
} HeadRequest;

typedef struct {
    Postgres *postgres;
    Text name;
    Head head;
} Fetch;

static void fetch(Task *task, void *context) {
    Fetch *work = context;
    Session *session = postgres_session(work->postgres, task, false);
    heads_require_primary(work->postgres, session);
    SESSION_START(session, "SELECT " HEAD_COLUMNS " FROM collections WHERE name = $1",
                  sql_text(work->name));
    work->head = session_next(session) ? read_head(session) : (Head){0};
    session_finish(session);
}

/* One statement serves all that want the same collection. A failure is the verdict on all. */
static void serve(Postgres *postgres, HeadRequest *requests) {
    Fetch work = {.postgres = postgres};
    Error error = {0};
    for (HeadRequest *request = requests; request; request = request->next) {
        if (!error.code && (request == requests || !text_equal(work.name, request->name))) {
            work.name = request->name;
            task_run(fetch, &work, &error);
        }
        request->head = work.head;
        if (error.code)
            *request->error = error;
    }
}

Head heads_fetch(HeadFetcher *fetcher, Postgres *postgres, Task *task, Text name) {
    task->error.code = ERROR_NONE;
    pthread_mutex_lock(&fetcher->lock);
    HeadRequest own = {name, .error = &task->error, .next = fetcher->waiting};
    fetcher->waiting = &own;
    while (fetcher->is_fetching && !own.is_done)
        pthread_cond_wait(&fetcher->done, &fetcher->lock);
    if (!own.is_done) {
        HeadRequest *requests = fetcher->waiting;
        fetcher->waiting = NULL;
        fetcher->is_fetching = true;
        pthread_mutex_unlock(&fetcher->lock);
        serve(postgres, requests);
        pthread_mutex_lock(&fetcher->lock);
        for (HeadRequest *request = requests; request; request = request->next)
            request->is_done = true;
        fetcher->is_fetching = false;
        pthread_cond_broadcast(&fetcher->done);
    }
    pthread_mutex_unlock(&fetcher->lock);
    if (task->error.code)
        task_raise(task);
    return own.head;
}
