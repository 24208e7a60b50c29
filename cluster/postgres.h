/* PostgreSQL: a pool of connections, and statements on them. No other file sees libpq.
 *
 * Every wait is bounded. A statement may take long, as when it waits for a lock, for as long as the
 * server is known to work: that is, while some write has been committed within the timeout. A
 * function that takes a task or a session fails it, with ERROR_UNAVAILABLE if the server is away.
 * The connection string, which may hold a password, is in no message. */
#pragma once

#include "base/buffer.h"
#include "base/task.h"

typedef struct Postgres Postgres;
typedef struct Session Session;

typedef struct {
    const char *database; /* the connection string */
    Micros timeout;
    void (*greet)(Session *session,
                  void *context); /* sees each new connection, and may refuse it */
    void *context;
} PostgresOptions;

/* It does not connect yet. Safe on any thread; a session is for one. */
Postgres *postgres_open(Task *task, PostgresOptions options);
void postgres_close(Postgres *postgres);

/* Whether a write that began within the timeout has been committed. A primary that was deposed
 * cannot commit one, so reads are trusted only while this holds. */
bool postgres_is_confirmed(Postgres *postgres);
void postgres_confirm(Postgres *postgres, Micros began);

/* A connection, until session_end or the end of the task. With `is_watchman` it is not one of the
 * pool's, and once it has met silence the others fail at once, until the next postgres_confirm. */
Session *postgres_session(Postgres *postgres, Task *task, bool is_watchman);
void session_end(Session *session);

/* From now on the session allocates from, and fails, that task. */
void session_lend(Session *session, Task *task);

Task *session_task(const Session *session);

typedef enum { SQL_A_NUMBER, SQL_BYTES, SQL_TEXT, SQL_NUMBERS, SQL_BYTE_STRINGS } SqlType;

/* A parameter. A number is a bigint with the same bits. */
typedef struct {
    SqlType type;
    uint64_t number;
    Text bytes;
} SqlValue;

static inline SqlValue sql_number(uint64_t number) {
    return (SqlValue){SQL_A_NUMBER, .number = number};
}

static inline SqlValue sql_bytes(Text bytes) {
    return (SqlValue){SQL_BYTES, .bytes = bytes};
}

static inline SqlValue sql_text(Text text) {
    return (SqlValue){SQL_TEXT, .bytes = text};
}

/* An array of bigint or of bytea that is being built. */
typedef struct {
    SqlType type;
    size_t count;
    Buffer bytes;
} SqlArray;

SqlArray sql_array(Arena *arena, SqlType type);
void sql_add_number(SqlArray *array, uint64_t number);
void sql_add_bytes(SqlArray *array, Text bytes);
void sql_clear(SqlArray *array);
SqlValue sql_array_value(SqlArray *array);

/* Starts a statement, whose text lasts as long as the program. Rows of the last one that were not
 * read are passed over. */
void session_start(Session *session, const char *sql, const SqlValue *values, size_t count);

#define SESSION_START(session, sql, ...)                                                           \
    session_start(session, sql, (const SqlValue[]){__VA_ARGS__},                                   \
                  COUNT_OF(((const SqlValue[]){__VA_ARGS__})))

/* Goes to the next row; false after the last. Rows come one at a time, however many there are. */
bool session_next(Session *session);

/* Runs the statement to its end. */
void session_finish(Session *session);

#define SESSION_DO(session, ...) (SESSION_START(session, __VA_ARGS__), session_finish(session))

/* Runs statements that have no parameters. */
void session_run(Session *session, const char *sql);

/* The row's next column: a bigint, for which NULL gives 0, or bytes that last until the next row.
 */
uint64_t session_number(Session *session);
Text session_bytes(Session *session);

/* Fails if the server has warned since the last statement began. That is how it tells of a commit
 * that was cancelled before its standby had it. */
void session_require_quiet(Session *session);

/* After LISTEN: waits until that time for a notification, or for `wake` to become readable. Returns
 * false if none came. The payload is in the task's arena. */
bool session_listen(Session *session, int wake, Micros until, Text *payload);
