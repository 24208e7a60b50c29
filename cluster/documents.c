#include "cluster/documents.h"

#include "base/entropy.h"
#include "base/map.h"
#include "base/memory.h"
#include "scatter/shards.h"
#include <inttypes.h>

uint64_t documents_first_serial(Task *task) {
    return entropy_number(task) >> 2 | (uint64_t)1 << 63;
}

/* Parts. */

static _Noreturn void fail_as_lost(Task *task) {
    task_fail(task, ERROR_UNAVAILABLE,
              "the database has lost the first parts of a document; send it again");
}

/* A part need not be durable by itself, since the document's commit makes it so. If the server
 * fails in between, the upload's count of parts shows it. */
static void upload_part(void *postgres, Task *task, uint64_t serial, size_t number, Text parcel) {
    Session *session = postgres_session(postgres, task, false);
    if (!number)
        SESSION_DO(session,
                   "INSERT INTO uploads SELECT $1, 0 WHERE set_config('synchronous_commit', 'off', "
                   "true) <> ''",
                   sql_number(serial));
    SESSION_START(session,
                  "WITH upload AS (UPDATE uploads SET parts = parts + 1, at = now()"
                  "  WHERE serial = $1 AND parts = $2 RETURNING serial) "
                  "INSERT INTO parts SELECT serial, $2, $3 FROM upload "
                  "RETURNING set_config('synchronous_commit', 'off', true)",
                  sql_number(serial), sql_number(number), sql_bytes(parcel));
    if (!session_next(session))
        fail_as_lost(task);
    session_finish(session);
    session_end(session);
}

static void abandon_uploads(Session *session, SqlValue serials) {
    SESSION_DO(session, "UPDATE uploads SET at = '-infinity' WHERE serial = ANY($1)", serials);
}

static void discard_parts(void *postgres, Task *task, uint64_t serial) {
    SqlArray serials = sql_array(&task->arena, SQL_NUMBERS);
    sql_add_number(&serials, serial);
    abandon_uploads(postgres_session(postgres, task, false), sql_array_value(&serials));
}

Spillway documents_spillway(Postgres *postgres) {
    return (Spillway){upload_part, discard_parts, postgres};
}

/* Rows. */

enum { VERSIONS, SHARDS, SERIALS, PARTS, NAMES, INFOS, PARCELS };

DocumentRows documents_begin_rows(Commit *commit) {
    DocumentRows rows = {.commit = commit};
    for (size_t i = 0; i < COUNT_OF(rows.columns); i++)
        rows.columns[i] =
            sql_array(&commit->task->arena, i < NAMES ? SQL_NUMBERS : SQL_BYTE_STRINGS);
    return rows;
}

void documents_end_rows(DocumentRows *rows) {
    SqlValue values[1 + COUNT_OF(rows->columns)] = {sql_number(rows->commit->head.id)};
    if (!rows->columns[VERSIONS].count)
        return;
    for (size_t i = 0; i < COUNT_OF(rows->columns); i++)
        values[1 + i] = sql_array_value(&rows->columns[i]);
    session_start(
        rows->commit->session,
        "INSERT INTO documents (collection, version, shard, serial, parts, name, info, parcel) "
        "SELECT $1, unnest($2), unnest($3), unnest($4), unnest($5), unnest($6), unnest($7), "
        "unnest($8)",
        values, COUNT_OF(values));
    session_finish(rows->commit->session);
    for (size_t i = 0; i < COUNT_OF(rows->columns); i++)
        sql_clear(&rows->columns[i]);
}

void documents_add_row(DocumentRows *rows, Text name, const DocumentInfo *info, size_t parts,
                       Text parcel) {
    SqlArray *columns = rows->columns;
    uint32_t shards = rows->commit->head.shards;
    char room[128];
    Buffer encoded = {.bytes = room, .capacity = sizeof room};
    catalogue_encode_info(&encoded, info);
    sql_add_number(&columns[VERSIONS], info->version);
    sql_add_number(&columns[SHARDS], shards ? shards_of_name(name, shards) : 0);
    sql_add_number(&columns[SERIALS], info->serial);
    sql_add_number(&columns[PARTS], parts);
    sql_add_bytes(&columns[NAMES], name);
    sql_add_bytes(&columns[INFOS], buffer_text(&encoded));
    sql_add_bytes(&columns[PARCELS], parcel);
    if (columns[PARCELS].bytes.length > 4 * MIB)
        documents_end_rows(rows);
}

/* Verdicts. */

/* What a name stands for, as of the commands so far. */
typedef struct {
    Text name;
    DocumentInfo info; /* its version is 0 if there is no such document */
    Command *put;      /* NULL for a document of an earlier commit */
} Named;

typedef struct {
    Commit *commit;
    Map names;       /* from a name's hash on, the first free key -> its Named */
    SqlArray killed; /* the versions of earlier commits' documents */
    Command *command;
} Verdicts;

static Named *named(Verdicts *verdicts, Text name) {
    for (uint64_t key = text_hash(name) >> 1;; key++) {
        uint64_t *slot = map_at(&verdicts->names, key);
        if (!*slot)
            *slot = (uintptr_t)arena_copy(verdicts->names.arena, &(Named){.name = name}, 1,
                                          sizeof(Named));
        if (text_equal(((Named *)(uintptr_t)*slot)->name, name))
            return (Named *)(uintptr_t)*slot;
    }
}

static DocumentInfo read_info(Session *session) {
    uint64_t version = session_number(session);
    return catalogue_decode_info(&(Decoder){session_task(session), session_bytes(session)},
                                 version);
}

static void look_up_names(Verdicts *verdicts, const CommandList *commands) {
    Commit *commit = verdicts->commit;
    SqlArray names = sql_array(&commit->task->arena, SQL_BYTE_STRINGS);
    for (size_t i = 0; i < commands->count; i++)
        sql_add_bytes(&names, named(verdicts, commands->items[i]->name)->name);
    SESSION_START(commit->session,
                  "SELECT name, version, info FROM documents WHERE died IS NULL AND "
                  "int8send(collection) || name"
                  " = ANY(ARRAY(SELECT int8send($1) || unnest($2)))",
                  sql_number(commit->head.id), sql_array_value(&names));
    while (session_next(commit->session)) {
        Named *known = named(verdicts, session_bytes(commit->session));
        known->info = read_info(commit->session);
    }
}

/* Names spread the nodes evenly over the shards, if not exactly. */
static void require_room(Task *task, const Head *head, uint64_t nodes) {
    uint64_t most =
        head->shards > 1 ? head->shards * (uint64_t)(GRAPH_MOST_NODES / 2) : GRAPH_MOST_NODES;
    if (nodes > most)
        task_fail(task, ERROR_TOO_LARGE,
                  "the collection holds at most %" PRIu64 " nodes; use one with more shards", most);
}

static void judge(Task *task, void *context) {
    Verdicts *verdicts = context;
    Commit *commit = verdicts->commit;
    Command *command = verdicts->command;
    Head *head = &commit->head;
    bool puts = command->kind == COMMAND_PUT;
    if (!puts && !head->id)
        commit_require_collection(commit);
    Named *old = named(verdicts, command->name);
    precondition_require(task, command->precondition, "document",
                         old->info.version ? etag_of_document(&old->info) : NO_ETAG);
    if (!puts && !old->info.version)
        writer_refuse_deletion(task, command->name, text_copy(&task->arena, commit->name).bytes);
    uint64_t nodes = head->nodes - old->info.node_count + (puts ? command->info.node_count : 0);
    require_room(task, head, nodes);
    if (!head->id)
        commit_create(commit);
    if (old->info.version && !old->put)
        sql_add_number(&verdicts->killed, old->info.version);
    command->created = !old->info.version;
    command->version = command->info.version = ++head->version;
    head->documents = head->documents + puts - !command->created;
    head->nodes = nodes;
    *old = (Named){old->name, puts ? command->info : (DocumentInfo){0}, command};
}

static void kill_documents(Verdicts *verdicts) {
    const Head *head = &verdicts->commit->head;
    if (verdicts->killed.count)
        SESSION_DO(verdicts->commit->session,
                   "WITH unlinked AS (UPDATE links SET died = $3 WHERE died IS NULL AND ("
                   "  collection = $1 AND from_version = ANY($2) OR collection = $1 AND to_version "
                   "= ANY($2))) "
                   "UPDATE documents SET died = $3 WHERE collection = $1 AND version = ANY($2)",
                   sql_number(head->id), sql_array_value(&verdicts->killed),
                   sql_number(head->version));
}

static void claim_parts(Commit *commit, const Ingestion *document) {
    SESSION_START(commit->session,
                  "DELETE FROM uploads WHERE serial = $1 AND parts = $2 RETURNING serial",
                  sql_number(document->info.serial), sql_number(document->spills));
    if (!session_next(commit->session))
        fail_as_lost(commit->task);
}

/* A document that a later command of the same commit has replaced was never to be seen. */
static void insert_documents(Verdicts *verdicts, const CommandList *commands) {
    Commit *commit = verdicts->commit;
    DocumentRows rows = documents_begin_rows(commit);
    SqlArray unused = sql_array(&commit->task->arena, SQL_NUMBERS);
    for (size_t i = 0; i < commands->count; i++) {
        const Command *command = commands->items[i];
        const Ingestion *document =
            command->kind == COMMAND_PUT ? ingest_document_of(command) : NULL;
        bool stays = document && named(verdicts, command->name)->put == command;
        if (stays && document->spills)
            claim_parts(commit, document);
        else if (document && document->spills)
            sql_add_number(&unused, document->info.serial);
        if (stays)
            documents_add_row(&rows, command->name, &command->info, document->spills,
                              ingestion_parcel(document));
    }
    documents_end_rows(&rows);
    if (unused.count)
        abandon_uploads(commit->session, sql_array_value(&unused));
}

void documents_change(Commit *commit, void *commands) {
    const CommandList *list = commands;
    Task *task = commit->task;
    Verdicts verdicts = {commit, map_in(&task->arena),
                         .killed = sql_array(&task->arena, SQL_NUMBERS)};
    look_up_names(&verdicts, list);
    for (size_t i = 0; i < list->count; i++) {
        verdicts.command = list->items[i];
        verdicts.command->error->code = ERROR_NONE;
        if (task_try(task, judge, &verdicts))
            continue;
        if (task->error.code >= ERROR_UNAVAILABLE)
            task_raise(task);
        *verdicts.command->error = task->error;
    }
    kill_documents(&verdicts);
    insert_documents(&verdicts, list);
}

/* One statement, so that it sees one version and needs no transaction that a slow client could
 * leave idle. */
void documents_list(Postgres *postgres, Task *task, Text collection,
                    const DocumentListing *listing) {
    Session *session = postgres_session(postgres, task, false);
    SESSION_START(
        session,
        "SELECT c.documents, d.name, d.version, d.info FROM collections c LEFT JOIN LATERAL"
        " (SELECT * FROM documents WHERE collection = c.id AND died IS NULL"
        "  ORDER BY version LIMIT $2 OFFSET $3) d ON true WHERE c.name = $1",
        sql_text(collection), sql_number(MIN(listing->limit, INT64_MAX / 2)),
        sql_number(listing->offset));
    size_t rows = 0;
    for (; session_next(session); rows++) {
        uint64_t documents = session_number(session);
        Text name = session_bytes(session);
        if (!rows)
            listing->count(listing->context, documents);
        if (!name.length)
            continue;
        DocumentInfo info = read_info(session);
        listing->visit(listing->context, name, &info);
    }
    if (!rows)
        collection_fail_as_missing(task, collection);
}
