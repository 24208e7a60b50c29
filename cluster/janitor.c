#include "cluster/janitor.h"

#include <sys/param.h>

/* Deletes the documents that `which` selects, with their parts, a thousand at a time. */
#define DELETE_DOCUMENTS(which)                                                                    \
    "WITH gone AS (DELETE FROM documents WHERE ctid = ANY(ARRAY(SELECT ctid FROM documents "       \
    "WHERE " which " LIMIT 1000))"                                                                 \
    "    RETURNING serial, parts),"                                                                \
    "  parts AS (DELETE FROM parts WHERE serial = ANY(ARRAY(SELECT serial FROM gone WHERE parts "  \
    "> 0))) "                                                                                      \
    "SELECT 1 FROM gone LIMIT 1"

static void repeat(Session *session, const char *sql, uint64_t collection, uint64_t version) {
    do {
        task_check(session_task(session));
        SESSION_START(session, sql, sql_number(collection), sql_number(version));
    } while (session_next(session));
}

static uint64_t slowest_version(const Roster *roster, const Head *head) {
    uint64_t version = head->version;
    for (size_t i = 0; i < roster->members.count; i++) {
        const Holding *holding = roster_holding(&roster->members.items[i], head->id);
        if (holding && roster->members.items[i].is_alive)
            version = MIN(version, holding->version);
    }
    return version;
}

/* The collection's row is changed last, so that writers wait for a moment only. What is younger
 * than the timeout stays, for a shard that is just being taken. */
static void trim(Session *session, const Roster *roster, const Placement *collection,
                 Micros timeout) {
    const Head *head = &collection->head;
    if (head->trimmed == head->version)
        return;
    SESSION_START(
        session,
        "SELECT version FROM commits WHERE collection = $1 AND version > $2 AND version <= $3"
        " AND at < now() - $4 * interval '1 us' ORDER BY version DESC LIMIT 1",
        sql_number(head->id), sql_number(head->trimmed), sql_number(slowest_version(roster, head)),
        sql_number((uint64_t)timeout));
    if (!session_next(session))
        return;
    uint64_t version = session_number(session);
    session_run(session, "BEGIN");
    repeat(session, DELETE_DOCUMENTS("collection = $1 AND died <= $2"), head->id, version);
    SESSION_DO(session,
               "WITH links AS (DELETE FROM links WHERE collection = $1 AND died <= $2) DELETE FROM "
               "commits WHERE collection = $1 AND version < $2",
               sql_number(head->id), sql_number(version));
    SESSION_DO(session,
               "UPDATE collections SET trimmed = greatest(trimmed, $2) WHERE name = $3 AND id = $1",
               sql_number(head->id), sql_number(version), sql_text(collection->name));
    session_run(session, "COMMIT");
}

/* Returns false if there is none. */
static bool purge_a_dropped_collection(Session *session) {
    session_start(session, "SELECT collection FROM dropped LIMIT 1", NULL, 0);
    if (!session_next(session))
        return false;
    uint64_t id = session_number(session);
    repeat(session, DELETE_DOCUMENTS("collection = $1"), id, 0);
    SESSION_DO(session,
               "WITH links AS (DELETE FROM links WHERE collection = $1), dtds AS (DELETE FROM dtds "
               "WHERE collection = $1),"
               " commits AS (DELETE FROM commits WHERE collection = $1) DELETE FROM dropped WHERE "
               "collection = $1",
               sql_number(id));
    return true;
}

/* An upload gets a part every few seconds, unless its client stalls, which the daemon ends well
 * within the hour. A request's row outlasts COMMIT_DOUBT many times. A member stays in sight for a
 * day. */
void janitor_clean(Session *session, const Roster *roster, Micros timeout) {
    for (size_t i = 0; i < roster->collections.count; i++)
        trim(session, roster, &roster->collections.items[i], timeout);
    while (purge_a_dropped_collection(session))
        continue;
    session_run(
        session,
        "WITH gone AS (DELETE FROM uploads WHERE at < now() - interval '1 hour' RETURNING serial)"
        "  DELETE FROM parts WHERE serial = ANY(ARRAY(SELECT serial FROM gone));"
        "DELETE FROM requests WHERE at < now() - interval '2 minutes';"
        "DELETE FROM members WHERE seen < now() - interval '1 day' AND placed_until < now()");
}
