#include "cluster/schema.h"

#include "base/entropy.h"
#include <inttypes.h>

enum { SCHEMA_FORMAT = 1 };

/* Blocks are compressed already, so PostgreSQL is told not to try. */
static const char TABLES[] =
    "CREATE TABLE cluster (format bigint NOT NULL, id bigint NOT NULL);"
    "CREATE TABLE collections (name text COLLATE \"C\" PRIMARY KEY, id bigint NOT NULL,"
    "  version bigint NOT NULL, chain bigint NOT NULL, defined bigint NOT NULL,"
    "  trimmed bigint NOT NULL, documents bigint NOT NULL, nodes bigint NOT NULL,"
    "  shards bigint NOT NULL, replicas bigint NOT NULL, settings bytea NOT NULL);"
    "CREATE TABLE commits (collection bigint, version bigint, chain bigint NOT NULL,"
    "  at timestamptz NOT NULL DEFAULT now(), PRIMARY KEY (collection, version));"
    "CREATE TABLE documents (collection bigint, version bigint, died bigint,"
    "  shard bigint NOT NULL, serial bigint NOT NULL, parts bigint NOT NULL, name bytea NOT NULL,"
    "  info bytea NOT NULL, parcel bytea NOT NULL, PRIMARY KEY (collection, version));"
    "CREATE UNIQUE INDEX ON documents ((int8send(collection) || name)) WHERE died IS NULL;"
    "CREATE INDEX ON documents (collection, died) WHERE died IS NOT NULL;"
    "ALTER TABLE documents ALTER parcel SET STORAGE EXTERNAL;"
    "CREATE TABLE parts (serial bigint, number bigint, parcel bytea NOT NULL,"
    "  PRIMARY KEY (serial, number));"
    "ALTER TABLE parts ALTER parcel SET STORAGE EXTERNAL;"
    "CREATE TABLE uploads (serial bigint PRIMARY KEY, parts bigint NOT NULL,"
    "  at timestamptz NOT NULL DEFAULT now());"
    "CREATE TABLE links (collection bigint, born bigint, died bigint, shard bigint NOT NULL,"
    "  from_version bigint, from_offset bigint, to_version bigint, to_offset bigint,"
    "  PRIMARY KEY (collection, from_version, from_offset, to_version, to_offset, born));"
    "CREATE INDEX ON links (collection, to_version);"
    "CREATE INDEX ON links (collection, born);"
    "CREATE INDEX ON links (collection, died) WHERE died IS NOT NULL;"
    "CREATE TABLE dtds (collection bigint, name bytea, version bigint NOT NULL,"
    "  content bytea NOT NULL, PRIMARY KEY (collection, name));"
    "CREATE TABLE dropped (collection bigint PRIMARY KEY);"
    "CREATE TABLE requests (id bigint PRIMARY KEY, at timestamptz NOT NULL DEFAULT now());"
    "CREATE TABLE members (name text COLLATE \"C\" PRIMARY KEY, url text NOT NULL,"
    "  seen timestamptz NOT NULL, placed_until timestamptz NOT NULL, holdings bytea NOT NULL);";

static bool has_tables(Session *session) {
    session_start(session,
                  "SELECT 1 FROM pg_tables WHERE schemaname = 'trodden' AND tablename = 'cluster'",
                  NULL, 0);
    return session_next(session);
}

/* An administrator may have made the schema for a user who could not. */
static void create_tables(Session *session) {
    session_run(session, "BEGIN; SELECT pg_advisory_xact_lock(" SCHEMA_LOCKS "::bigint)");
    if (!has_tables(session)) {
        session_start(session, "SELECT 1 FROM pg_namespace WHERE nspname = 'trodden'", NULL, 0);
        if (!session_next(session))
            session_run(session, "CREATE SCHEMA trodden");
        session_run(session, TABLES);
        SESSION_DO(session, "INSERT INTO cluster VALUES ($1, $2)", sql_number(SCHEMA_FORMAT),
                   sql_number(entropy_number(session_task(session)) >> 1 | 1));
    }
    session_run(session, "COMMIT");
}

uint64_t schema_open(Session *session, bool may_create) {
    if (!has_tables(session)) {
        if (!may_create)
            return 0;
        create_tables(session);
    }
    session_start(session, "SELECT format, id FROM cluster", NULL, 0);
    uint64_t format = session_next(session) ? session_number(session) : 0;
    if (format != SCHEMA_FORMAT)
        task_fail(session_task(session), ERROR_BAD_CONFIGURATION,
                  "the database has trodden's tables in format %" PRIu64
                  ", and this trodden reads format %d; upgrade trodden",
                  format, SCHEMA_FORMAT);
    return session_number(session);
}
