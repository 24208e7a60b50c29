#include "cluster/postgres.h"

#include "base/threads/lock.h"
#include <assert.h>
#include <endian.h>
#include <inttypes.h>
#include <libpq-fe.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

/* PostgreSQL allows 100 connections unless told otherwise, which this leaves enough of for seven
 * nodes. The second is more than there are statements in this folder. */
enum { MOST_CONNECTIONS = 12, MOST_STATEMENTS = 64, MOST_PARAMETERS = 16 };

/* How often a wait looks at the task and the clock. */
#define GLANCE (50 * MILLISECOND)

typedef struct Connection {
    PGconn *libpq;
    bool is_set_up;
    bool has_warned;
    uint64_t era;
    const char *prepared[MOST_STATEMENTS];
    struct Connection *next;
} Connection;

struct Postgres {
    PostgresOptions options;
    _Atomic Micros confirmed;
    atomic_bool is_silent;
    _Atomic uint64_t
        era; /* ends when the watchman loses the server, which may have been replaced */

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t freed;
    Connection *idle;
    size_t in_use;
};

struct Session {
    Postgres *postgres; /* NULL once it has ended */
    Task *task;
    bool is_watchman;
    Connection *connection;
    bool is_busy; /* results are still to come */
    PGresult *row;
    int column;
};

/* A password with @ or / in a URI ends up in the host or the port, which libpq's messages quote. */
static bool is_well_formed(const char *database) {
    PQconninfoOption *options = PQconninfoParse(database, NULL);
    bool is_good = options != NULL;
    for (const PQconninfoOption *option = options; option && option->keyword; option++) {
        if (option->val && *option->val && strcmp(option->keyword, "host") == 0)
            is_good &= !strchr(option->val + 1, '@');
        if (option->val && strcmp(option->keyword, "port") == 0)
            is_good &= !option->val[strspn(option->val, "0123456789,")];
    }
    PQconninfoFree(options);
    return is_good;
}

Postgres *postgres_open(Task *task, PostgresOptions options) {
    if (!is_well_formed(options.database))
        task_fail(
            task, ERROR_BAD_CONFIGURATION,
            "cluster.database is no PostgreSQL connection string; write host=… dbname=… user=…, or "
            "postgresql://USER@HOST/DATABASE with %%40 for @ and %%2F for / in a password");
    Postgres *postgres = task_require(task, calloc(1, sizeof *postgres));
    postgres->options = options;
    pthread_mutex_init(&postgres->lock, NULL);
    pthread_cond_init(&postgres->freed, NULL);
    return postgres;
}

static void disconnect(Connection *connection) {
    if (connection)
        PQfinish(connection->libpq);
    free(connection);
}

void postgres_close(Postgres *postgres) {
    if (!postgres)
        return;
    assert(!postgres->in_use);
    for (Connection *connection; (connection = postgres->idle); disconnect(connection))
        postgres->idle = connection->next;
    pthread_cond_destroy(&postgres->freed);
    pthread_mutex_destroy(&postgres->lock);
    free(postgres);
}

bool postgres_is_confirmed(Postgres *postgres) {
    Micros confirmed = atomic_load(&postgres->confirmed);
    return confirmed && clock_steady() - confirmed < postgres->options.timeout;
}

void postgres_confirm(Postgres *postgres, Micros began) {
    for (Micros known = atomic_load(&postgres->confirmed);
         known < began && !atomic_compare_exchange_weak(&postgres->confirmed, &known, began);)
        continue;
    atomic_store(&postgres->is_silent, false);
}

static _Noreturn void fail_as_away(Session *session, const char *cause) {
    Text rest = text_of(cause);
    Text first_line = text_trim(text_next_field(&rest, '\n'));
    if (session->is_watchman) {
        atomic_fetch_add(&session->postgres->era, 1);
        atomic_store(&session->postgres->confirmed, 0);
    }
    task_fail(session->task, ERROR_UNAVAILABLE, "the cluster's database cannot be reached: %.*s",
              TEXT_ARGUMENTS(first_line));
}

static _Noreturn void fail_as_silent(Session *session) {
    if (session->is_watchman)
        atomic_store(&session->postgres->is_silent, true);
    fail_as_away(session, "it has not answered within cluster.timeout");
}

/* Waits until the socket can be read or, with `sends`, written, and takes what has come. */
static void await_socket(Session *session, bool sends) {
    Postgres *postgres = session->postgres;
    PGconn *libpq = session->connection->libpq;
    struct pollfd socket = {PQsocket(libpq), POLLIN | (sends ? POLLOUT : 0), 0};
    for (Micros began = clock_steady();
         socket.fd >= 0 && poll(&socket, 1, (int)(GLANCE / MILLISECOND)) <= 0;) {
        task_check(session->task);
        bool is_overdue = clock_steady() - began > postgres->options.timeout;
        if ((is_overdue && !postgres_is_confirmed(postgres)) ||
            session->connection->era != atomic_load(&postgres->era))
            fail_as_silent(session);
    }
    if (!PQconsumeInput(libpq))
        fail_as_away(session, PQerrorMessage(libpq));
}

static void flush(Session *session, int was_sent) {
    PGconn *libpq = session->connection->libpq;
    session->is_busy = true;
    for (int left; !was_sent || (left = PQflush(libpq));) {
        if (!was_sent || left < 0)
            fail_as_away(session, PQerrorMessage(libpq));
        await_socket(session, true);
    }
}

/* The classes are those of a lost connection, a shutdown, a standby and a transaction that lost. */
static _Noreturn void fail_by_result(Session *session) {
    const char *state = PQresultErrorField(session->row, PG_DIAG_SQLSTATE);
    const char *message = PQresultErrorField(session->row, PG_DIAG_MESSAGE_PRIMARY);
    if (!state || !message)
        fail_as_away(session, PQresultErrorMessage(session->row));
    for (const char *class = "08 57 25 40"; *class; class += class[2] ? 3 : 2)
        if (strncmp(state, class, 2) == 0)
            fail_as_away(session, message);
    task_fail(session->task, strcmp(state, "53100") == 0 ? ERROR_DISK_FULL : ERROR_STORAGE,
              "the cluster's database says: %s", message);
}

bool session_next(Session *session) {
    PGconn *libpq = session->connection->libpq;
    while (session->is_busy) {
        PQclear(session->row);
        session->row = NULL;
        while (PQisBusy(libpq))
            await_socket(session, false);
        session->row = PQgetResult(libpq);
        session->column = 0;
        session->is_busy = session->row != NULL;
        ExecStatusType status = session->row ? PQresultStatus(session->row) : PGRES_COMMAND_OK;
        if (status == PGRES_SINGLE_TUPLE)
            return true;
        if (status != PGRES_COMMAND_OK && status != PGRES_TUPLES_OK)
            fail_by_result(session);
    }
    return false;
}

void session_finish(Session *session) {
    while (session_next(session))
        continue;
}

void session_run(Session *session, const char *sql) {
    session_finish(session);
    session->connection->has_warned = false;
    flush(session, PQsendQuery(session->connection->libpq, sql));
    session_finish(session);
}

/* From PostgreSQL's catalogue, in the order of SqlType. */
static const Oid TYPES[] = {20, 17, 25, 1016, 1001};

static void prepare(Session *session, const char *sql, const SqlValue *values, size_t count,
                    char name[static 8]) {
    Connection *connection = session->connection;
    int at = 0;
    while (connection->prepared[at] && connection->prepared[at] != sql)
        at++;
    assert(at + 1 < MOST_STATEMENTS);
    snprintf(name, 8, "s%d", at % MOST_STATEMENTS);
    if (connection->prepared[at])
        return;
    Oid types[MOST_PARAMETERS];
    for (size_t i = 0; i < count; i++)
        types[i] = TYPES[values[i].type];
    flush(session, PQsendPrepare(connection->libpq, name, sql, (int)count, types));
    session_finish(session);
    connection->prepared[at] = sql;
}

void session_start(Session *session, const char *sql, const SqlValue *values, size_t count) {
    assert(count <= MOST_PARAMETERS);
    PGconn *libpq = session->connection->libpq;
    uint64_t numbers[MOST_PARAMETERS];
    const char *bytes[MOST_PARAMETERS];
    int lengths[MOST_PARAMETERS];
    int are_binary[MOST_PARAMETERS];
    char name[8];
    session_finish(session);
    prepare(session, sql, values, count, name);
    for (size_t i = 0; i < count; i++) {
        numbers[i] = htobe64(values[i].number);
        Text value = values[i].type == SQL_A_NUMBER
                         ? (Text){(const char *)&numbers[i], sizeof numbers[i]}
                         : values[i].bytes;
        if (value.length > INT32_MAX / 2)
            task_fail(session->task, ERROR_TOO_LARGE,
                      "PostgreSQL takes no value of a gigabyte or more");
        bytes[i] = value.length ? value.bytes : "";
        lengths[i] = (int)value.length;
        are_binary[i] = true;
    }
    session->connection->has_warned = false;
    int was_sent = PQsendQueryPrepared(libpq, name, (int)count, bytes, lengths, are_binary, true);
    flush(session, was_sent && PQsetSingleRowMode(libpq));
}

Text session_bytes(Session *session) {
    int column = session->column++;
    assert(column < PQnfields(session->row));
    return (Text){PQgetvalue(session->row, 0, column),
                  (size_t)PQgetlength(session->row, 0, column)};
}

uint64_t session_number(Session *session) {
    Text bytes = session_bytes(session);
    uint64_t number = 0;
    assert(!bytes.length || bytes.length == sizeof number);
    memcpy(&number, bytes.bytes, MIN(bytes.length, sizeof number));
    return be64toh(number);
}

void session_require_quiet(Session *session) {
    if (session->connection->has_warned)
        fail_as_away(session, "it has stopped waiting for its standby");
}

void session_lend(Session *session, Task *task) {
    session->task = task;
}

Task *session_task(const Session *session) {
    return session->task;
}

bool session_listen(Session *session, int wake, Micros until, Text *payload) {
    PGconn *libpq = session->connection->libpq;
    struct pollfd files[] = {{PQsocket(libpq), POLLIN, 0}, {wake, POLLIN, 0}};
    PGnotify *notification;
    while (!(notification = PQnotifies(libpq))) {
        Micros left = until - clock_steady();
        if (left <= 0 || poll(files, COUNT_OF(files), (int)(left / MILLISECOND + 1)) <= 0 ||
            files[1].revents)
            return false;
        if (!PQconsumeInput(libpq))
            fail_as_away(session, PQerrorMessage(libpq));
    }
    char copy[256];
    snprintf(copy, sizeof copy, "%s", notification->extra);
    PQfreemem(notification);
    *payload = text_copy(&session->task->arena, text_of(copy));
    return true;
}

/* Connections. */

static void on_notice(void *connection, const PGresult *notice) {
    const char *severity = PQresultErrorField(notice, PG_DIAG_SEVERITY_NONLOCALIZED);
    ((Connection *)connection)->has_warned |= severity && strcmp(severity, "WARNING") == 0;
}

/* A node that is paused within a transaction must not hold its lock for ever. Every statement here
 * has an index to use, and a plan that was made while its table was empty must use it too. */
static void set_up(Session *session) {
    const PostgresOptions *options = &session->postgres->options;
    session_run(session,
                text_format(&session->task->arena,
                            "SET search_path = trodden; SET enable_seqscan = off; SET jit = off;"
                            "SET default_transaction_isolation = 'read committed';"
                            "SET idle_in_transaction_session_timeout = %" PRId64 ";"
                            "SELECT set_config('synchronous_commit', 'on', false) "
                            "WHERE current_setting('synchronous_commit') IN ('off', 'local')",
                            MIN(options->timeout / MILLISECOND + 1, INT32_MAX))
                    .bytes);
    options->greet(session, options->context);
    session_finish(session);
}

/* What comes before the user's string are defaults, which that may override. */
static void connect_anew(Session *session) {
    Postgres *postgres = session->postgres;
    const char *const keywords[] = {"connect_timeout",  "target_session_attrs",
                                    "application_name", "client_encoding",
                                    "dbname",           NULL};
    const char *const values[] = {"2", "read-write", "trodden", "UTF8", postgres->options.database,
                                  NULL};
    Connection *connection = session->connection =
        task_require(session->task, calloc(1, sizeof *connection));
    connection->era = atomic_load(&postgres->era);
    connection->libpq = task_require(session->task, PQconnectdbParams(keywords, values, true));
    if (PQstatus(connection->libpq) != CONNECTION_OK ||
        PQsetnonblocking(connection->libpq, true) != 0)
        fail_as_away(session, PQerrorMessage(connection->libpq));
    PQsetNoticeReceiver(connection->libpq, on_notice, connection);
    set_up(session);
    connection->is_set_up = true;
}

/* An idle connection has nothing to read, unless the server has closed it. */
static bool is_usable(const Postgres *postgres, const Connection *connection) {
    return connection->era == atomic_load(&postgres->era) &&
           poll(&(struct pollfd){PQsocket(connection->libpq), POLLIN, 0}, 1, 0) == 0;
}

void session_end(Session *session) {
    Postgres *postgres = session->postgres;
    Connection *connection = session->connection;
    if (!postgres)
        return;
    PQclear(session->row);
    bool is_kept = connection && !session->is_watchman && !session->is_busy &&
                   connection->is_set_up && PQtransactionStatus(connection->libpq) == PQTRANS_IDLE;
    if (!is_kept)
        disconnect(connection);
    pthread_mutex_lock(&postgres->lock);
    if (is_kept) {
        connection->next = postgres->idle;
        postgres->idle = connection;
    }
    postgres->in_use -= !session->is_watchman;
    pthread_cond_signal(&postgres->freed);
    pthread_mutex_unlock(&postgres->lock);
    *session = (Session){0};
}

static void end_session(void *session) {
    session_end(session);
}

/* Returns whether the session has a place in the pool, perhaps with an idle connection. */
static bool take_place(Postgres *postgres, Session *session) {
    pthread_mutex_lock(&postgres->lock);
    if (postgres->in_use == MOST_CONNECTIONS)
        lock_wait_until(&postgres->freed, &postgres->lock, clock_steady() + GLANCE);
    if (postgres->in_use < MOST_CONNECTIONS) {
        postgres->in_use++;
        session->postgres = postgres;
        session->connection = postgres->idle;
    }
    if (session->connection)
        postgres->idle = session->connection->next;
    pthread_mutex_unlock(&postgres->lock);
    return session->postgres;
}

Session *postgres_session(Postgres *postgres, Task *task, bool is_watchman) {
    Session *session = ARENA_NEW(&task->arena, Session);
    *session = (Session){is_watchman ? postgres : NULL, .task = task, .is_watchman = is_watchman};
    task_defer(task, end_session, session);
    while (!is_watchman) {
        if (atomic_load(&postgres->is_silent))
            fail_as_silent(session);
        if (take_place(postgres, session))
            break;
        task_check(task);
    }
    if (session->connection && !is_usable(postgres, session->connection)) {
        disconnect(session->connection);
        session->connection = NULL;
    }
    if (!session->connection)
        connect_anew(session);
    return session;
}

/* Arrays, in PostgreSQL's binary form: five numbers, and then each element after its length. */

enum { ARRAY_HEADER = 5 * sizeof(uint32_t) };

SqlArray sql_array(Arena *arena, SqlType type) {
    SqlArray array = {type, .bytes = buffer_in(arena)};
    buffer_reserve(&array.bytes, ARRAY_HEADER);
    sql_clear(&array);
    return array;
}

void sql_clear(SqlArray *array) {
    array->count = 0;
    array->bytes.length = ARRAY_HEADER;
}

void sql_add_bytes(SqlArray *array, Text bytes) {
    uint32_t length = htobe32((uint32_t)bytes.length);
    buffer_add(&array->bytes, (Text){(const char *)&length, sizeof length});
    buffer_add(&array->bytes, bytes);
    array->count++;
}

void sql_add_number(SqlArray *array, uint64_t number) {
    number = htobe64(number);
    sql_add_bytes(array, (Text){(const char *)&number, sizeof number});
}

SqlValue sql_array_value(SqlArray *array) {
    const uint32_t dimensions = 1;
    const uint32_t first_index = 1;
    const uint32_t header[] = {
        htobe32(dimensions), false,
        htobe32(TYPES[array->type == SQL_NUMBERS ? SQL_A_NUMBER : SQL_BYTES]),
        htobe32((uint32_t)array->count), htobe32(first_index)};
    memcpy(array->bytes.bytes, header, sizeof header);
    return (SqlValue){array->type, .bytes = buffer_text(&array->bytes)};
}
