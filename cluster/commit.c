#include "cluster/commit.h"

#include "base/entropy.h"
#include "cluster/schema.h"
#include "engine/collection.h"

typedef struct {
    Postgres *postgres;
    Text name;
    Decision *change;
    void *context;
    uint64_t request;
    Micros doubted_since; /* when COMMIT was first sent, while its outcome is unknown; else 0 */
    Head head;
    Commit commit;
} Attempt;

void commit_create(Commit *commit) {
    commit->head.id = entropy_number(commit->task) >> 1 | 1;
}

void commit_require_collection(const Commit *commit) {
    if (!commit->before.id)
        collection_fail_as_missing(commit->task, commit->name);
}

static void store_head(const Commit *commit, uint64_t request) {
    const Head *head = &commit->head;
    Session *session = commit->session;
    if (commit->before.id && commit->before.id != head->id)
        SESSION_DO(session,
                   "WITH gone AS (DELETE FROM collections WHERE name = $1) INSERT INTO dropped "
                   "VALUES ($2)",
                   sql_text(commit->name), sql_number(commit->before.id));
    SESSION_DO(
        session,
        "WITH head AS (INSERT INTO collections SELECT $1, $2, $3, $4, $5, $3, $6, $7, $8, $9, $10"
        "    WHERE $2 <> 0 ON CONFLICT (name) DO UPDATE SET version = $3, chain = $4, defined = $5,"
        "    documents = $6, nodes = $7, replicas = $9, settings = $10),"
        "  commit AS (INSERT INTO commits SELECT $2, $3, $4 WHERE $2 <> 0 ON CONFLICT DO NOTHING),"
        "  request AS (INSERT INTO requests VALUES ($11)) "
        "SELECT pg_notify('" SCHEMA_CHANNEL "', $1)",
        sql_text(commit->name), sql_number(head->id), sql_number(head->version),
        sql_number(head->chain), sql_number(head->defined), sql_number(head->documents),
        sql_number(head->nodes), sql_number(head->shards), sql_number(head->replicas),
        sql_bytes(commit->settings), sql_number(request));
}

static void end_transaction(Attempt *attempt, Session *session) {
    Micros began = clock_steady();
    attempt->doubted_since = attempt->doubted_since ? attempt->doubted_since : began;
    session_run(session, "COMMIT");
    session_require_quiet(session);
    attempt->doubted_since = 0;
    postgres_confirm(attempt->postgres, began);
}

/* The first commit may be visible without having reached the standby. Writing its row again makes
 * this one wait until both have. */
static bool was_committed(Attempt *attempt, Session *session) {
    SESSION_START(session, "UPDATE requests SET at = now() WHERE id = $1 RETURNING id",
                  sql_number(attempt->request));
    if (session_next(session))
        return true;
    if (clock_steady() - attempt->doubted_since > 2 * COMMIT_DOUBT)
        task_fail(session_task(session), ERROR_UNAVAILABLE,
                  "the cluster's database was out of reach for too long");
    attempt->doubted_since = 0;
    return false;
}

static void decide(Task *task, void *context) {
    (void)task;
    Attempt *attempt = context;
    attempt->change(&attempt->commit, attempt->context);
}

static bool is_unchanged(const Head *before, const Head *after) {
    return before->id == after->id && before->version == after->version &&
           before->replicas == after->replicas;
}

static void try_once(Task *task, void *context) {
    Attempt *attempt = context;
    Commit *commit = &attempt->commit;
    Session *session = postgres_session(attempt->postgres, task, false);
    session_run(session, "BEGIN");
    SESSION_DO(session, "SELECT pg_advisory_xact_lock(" SCHEMA_LOCKS ", $1::int)",
               sql_number(text_hash(attempt->name) >> 33));
    if (attempt->doubted_since && was_committed(attempt, session)) {
        end_transaction(attempt, session);
        return;
    }
    *commit = (Commit){task, session, attempt->name, .settings = TEXT(SETTINGS_OF_NOTHING)};
    commit->head = commit->before = heads_read(session, attempt->name, &commit->settings);
    bool is_decided = task_try(task, decide, attempt);
    if (!is_decided && task->error.code >= ERROR_UNAVAILABLE)
        task_raise(task);
    if (!is_decided || is_unchanged(&commit->before, &commit->head)) {
        attempt->head = commit->before;
        session_run(session, "ROLLBACK");
        if (!is_decided)
            task_raise(task);
        return;
    }
    if (commit->head.version != commit->before.version)
        commit->head.chain =
            text_hash((Text){(const char *)(uint64_t[]){commit->before.chain, attempt->request},
                             2 * sizeof(uint64_t)});
    store_head(commit, attempt->request);
    attempt->head = commit->head;
    end_transaction(attempt, session);
}

Head commit_run(Postgres *postgres, Task *task, Text name, Decision *change, void *context) {
    Attempt attempt = {postgres, name, change, context, .request = entropy_number(task)};
    while (!task_run(try_once, &attempt, &task->error)) {
        if (attempt.doubted_since && clock_steady() - attempt.doubted_since < COMMIT_DOUBT) {
            clock_sleep(COMMIT_DOUBT / 50);
            continue;
        }
        if (attempt.doubted_since) {
            task->error.code = ERROR_UNAVAILABLE;
            error_append(
                &task->error,
                "; the write may or may not have been committed, so read before you repeat it");
        } else if (task->error.code == ERROR_UNAVAILABLE) {
            error_append(&task->error, "; nothing was written");
        }
        task_raise(task);
    }
    return attempt.head;
}
