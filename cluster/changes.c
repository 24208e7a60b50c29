#include "cluster/changes.h"

#include "base/map.h"
#include "base/memory.h"
#include "storage/parcel.h"
#include <inttypes.h>

typedef struct {
    Session *session;
    Task *task;
    const Head *head;
    Position from;
    CatchUp *copies;
    size_t count;
    CatchUp **by_shard;
    SqlArray shards; /* whose documents are wanted */
    Arena *scratch;
    Batch blocks; /* in `scratch`, on their way to the store */
    size_t block_bytes;
} Reader;

bool changes_are_none(const Delta *delta) {
    return !delta->removed.count && !delta->added.count && !delta->unlinked.count &&
           !delta->linked.count && !delta->dtds.count;
}

static _Noreturn void fail_as_forked(const Reader *reader) {
    task_fail(reader->task, ERROR_DAMAGED,
              "this node has seen version %" PRIu64
              " of the collection, and the database has another history, as after a restore or a "
              "failover that lost commits; to follow the database, stop the node and empty its "
              "storage.data",
              reader->from.version);
}

static void check_history(const Reader *reader) {
    const Head *head = reader->head;
    Position from = reader->from;
    if (!from.id || from.version < head->trimmed)
        return;
    uint64_t chain = head->chain;
    if (from.version != head->version) {
        SESSION_START(reader->session,
                      "SELECT chain FROM commits WHERE collection = $1 AND version = $2",
                      sql_number(head->id), sql_number(from.version));
        chain = session_next(reader->session) ? session_number(reader->session) : ~from.chain;
    }
    if (chain != from.chain)
        fail_as_forked(reader);
}

/* A pin is a few milliseconds old when it reaches a shard, in which there are few commits. Earlier
 * settings are not kept, so a change of them is crossed in one step. */
static void plan_steps(Reader *reader, Text settings) {
    enum { MOST_STEPS = 32 };
    const Head *head = reader->head;
    Position from = reader->from;
    CatchUpStep newest_first[MOST_STEPS + 1] = {
        {{head->version, .settings = settings}, .chain = head->chain}};
    size_t count = 1;
    if (head->shards && from.id && from.version >= MAX(head->trimmed, head->defined)) {
        SESSION_START(reader->session,
                      "SELECT version, chain FROM commits WHERE collection = $1 AND version > $2 "
                      "AND version < $3 ORDER BY version DESC LIMIT $4",
                      sql_number(head->id), sql_number(from.version), sql_number(head->version),
                      sql_number(MOST_STEPS));
        for (; session_next(reader->session); count++) {
            newest_first[count].delta =
                (Delta){session_number(reader->session), .settings = settings};
            newest_first[count].chain = session_number(reader->session);
        }
        for (size_t i = 0; i < count; i++)
            newest_first[i].is_one_commit = i < MOST_STEPS;
    }
    for (CatchUp *copy = reader->copies; copy < reader->copies + reader->count; copy++)
        for (size_t i = count; i-- > 0;)
            VECTOR_PUSH(&reader->task->arena, &copy->steps, newest_first[i]);
}

static CatchUp *copy_of_row(const Reader *reader) {
    uint64_t shard = session_number(reader->session);
    assert(shard < MAX(reader->head->shards, 1) && reader->by_shard[shard]);
    return reader->by_shard[shard];
}

/* The step within which that version lies. */
static Delta *delta_at(const CatchUp *copy, uint64_t version) {
    CatchUpStep *step = copy->steps.items;
    while (step->delta.version < version)
        step++;
    return &step->delta;
}

static void store_blocks(Reader *reader) {
    if (reader->blocks.changes.count)
        store_write(reader->copies->collection->shared->store, &reader->blocks);
    arena_free(reader->scratch);
    reader->blocks = batch_in(reader->scratch);
    reader->block_bytes = 0;
}

static void take_parcel(Reader *reader, const CatchUp *copy, uint64_t serial) {
    Text parcel = text_copy(reader->scratch, session_bytes(reader->session));
    parcel_put_unowned(&reader->blocks, copy->collection->serial, serial, parcel);
    reader->block_bytes += parcel.length + KIB / 4;
    if (reader->block_bytes > 4 * MIB)
        store_blocks(reader);
    task_tick(reader->task, 64);
}

/* The parameters of each statement: the collection, the copies' version and their shards, and the
 * end of the first step, before which the short-lived can be passed over. */
static void start(Reader *reader, const char *sql) {
    SESSION_START(reader->session, sql, sql_number(reader->head->id),
                  sql_number(reader->from.version), sql_array_value(&reader->shards),
                  sql_number(reader->copies->steps.items[0].delta.version));
}

#define NEW_DOCUMENTS                                                                              \
    "collection = $1 AND version > $2 AND shard = ANY($3) AND coalesce(died > $4, true)"

/* Parts come before the last parcel, since a block that comes again replaces the earlier one. */
static void read_new_documents(Reader *reader) {
    Session *session = reader->session;
    Arena *arena = &reader->task->arena;
    start(reader, "SELECT shard, serial, p.parcel FROM (SELECT shard, serial FROM documents "
                  "WHERE " NEW_DOCUMENTS " AND parts > 0) d, LATERAL (SELECT parcel FROM parts "
                  "WHERE serial = d.serial ORDER BY number) p");
    while (session_next(session)) {
        const CatchUp *copy = copy_of_row(reader);
        take_parcel(reader, copy, session_number(session));
    }
    start(reader,
          "SELECT shard, version, died, name, info, parcel FROM documents WHERE " NEW_DOCUMENTS
          " ORDER BY version");
    while (session_next(session)) {
        const CatchUp *copy = copy_of_row(reader);
        uint64_t version = session_number(session);
        uint64_t died = session_number(session);
        CatalogueEntry entry = {.name = text_copy(arena, session_bytes(session))};
        entry.info =
            catalogue_decode_info(&(Decoder){reader->task, session_bytes(session)}, version);
        take_parcel(reader, copy, entry.info.serial);
        Delta *birth = delta_at(copy, version);
        VECTOR_PUSH(arena, &birth->added, entry);
        if (died)
            VECTOR_PUSH(arena, &delta_at(copy, died)->removed, version);
    }
    store_blocks(reader);
}

static void read_dead_documents(Reader *reader) {
    start(reader, "SELECT shard, version, died FROM documents WHERE collection = $1 AND died > $2 "
                  "AND version + 0 <= $2 AND shard = ANY($3)");
    while (session_next(reader->session)) {
        const CatchUp *copy = copy_of_row(reader);
        uint64_t version = session_number(reader->session);
        Delta *death = delta_at(copy, session_number(reader->session));
        VECTOR_PUSH(&reader->task->arena, &death->removed, version);
    }
}

/* The dead are gone from the database, so the copies are compared with the living. All their links
 * are taken away, to be read anew. */
static void find_trimmed_documents(Reader *reader) {
    Session *session = reader->session;
    Arena *arena = &reader->task->arena;
    Map serials = map_in(arena);
    start(reader, "SELECT version, serial FROM documents WHERE collection = $1 AND version <= $2 "
                  "AND shard = ANY($3) AND died IS NULL");
    while (session_next(session)) {
        uint64_t version = session_number(session);
        *map_at(&serials, version) = session_number(session);
    }
    size_t kept = 0;
    for (CatchUp *copy = reader->copies; copy < reader->copies + reader->count; copy++) {
        Contents held =
            catalogue_of_snapshot(arena, collection_snapshot(copy->collection, reader->task));
        Delta *delta = &copy->steps.items[0].delta;
        delta->unlinked = held.links;
        for (size_t i = 0; i < held.documents.count; i++) {
            const DocumentInfo *info = &held.documents.items[i].info;
            if (map_get(&serials, info->version) == info->serial)
                kept++;
            else
                VECTOR_PUSH(arena, &delta->removed, info->version);
        }
    }
    if (kept != serials.count)
        fail_as_forked(reader);
}

#define LINK_COLUMNS                                                                               \
    "SELECT shard, born, died, from_version, from_offset, to_version, to_offset FROM links "

static void read_links(Reader *reader, bool anew) {
    Session *session = reader->session;
    start(
        reader,
        anew ? LINK_COLUMNS "WHERE collection = $1 AND shard = ANY($3) AND died IS NULL"
             : LINK_COLUMNS
            "WHERE shard = ANY($3) AND (collection = $1 AND born > $2 AND coalesce(died > $4, true)"
            " OR collection = $1 AND died > $2 AND born <= $2)");
    while (session_next(session)) {
        const CatchUp *copy = copy_of_row(reader);
        uint64_t numbers[6];
        for (size_t i = 0; i < COUNT_OF(numbers); i++)
            numbers[i] = session_number(session);
        uint64_t born = numbers[0];
        uint64_t died = numbers[1];
        Link link = {{numbers[2], numbers[3]}, {numbers[4], numbers[5]}};
        if (anew || born > reader->from.version)
            VECTOR_PUSH(&reader->task->arena, &delta_at(copy, born)->linked, link);
        if (died)
            VECTOR_PUSH(&reader->task->arena, &delta_at(copy, died)->unlinked, link);
    }
}

/* Documents are read on the node that takes them, so a shard needs no DTDs. */
static void read_dtds(Reader *reader, const CatchUp *copy) {
    Arena *arena = &reader->task->arena;
    start(reader, "SELECT name, content FROM dtds WHERE collection = $1 AND version > $2");
    while (session_next(reader->session)) {
        StoredDtd dtd = {.name = text_copy(arena, session_bytes(reader->session))};
        dtd.content = text_copy(arena, session_bytes(reader->session));
        VECTOR_PUSH(arena, &copy->steps.items[0].delta.dtds, dtd);
    }
}

void changes_read(Session *session, const Head *head, Text settings, Position from, CatchUp *copies,
                  size_t count) {
    Task *task = session_task(session);
    uint32_t shards = MAX(head->shards, 1);
    Reader reader = {session,
                     task,
                     head,
                     from,
                     copies,
                     count,
                     ARENA_ZEROED(&task->arena, CatchUp *, shards),
                     sql_array(&task->arena, SQL_NUMBERS),
                     .scratch = task_new_arena(task)};
    reader.blocks = batch_in(reader.scratch);
    check_history(&reader);
    if (from.id && from.version == head->version)
        return;
    plan_steps(&reader, settings);
    for (CatchUp *copy = copies; copy < copies + count; copy++) {
        for (uint32_t shard = 0; shard < shards; shard++) {
            if (copy->shard != ALL_DOCUMENTS && copy->shard != (int)shard)
                continue;
            reader.by_shard[shard] = copy;
            sql_add_number(&reader.shards, shard);
        }
        if (copy->shard < 0 && from.version < head->defined)
            read_dtds(&reader, copy);
    }
    if (!reader.shards.count)
        return;
    bool is_trimmed = from.id && from.version < head->trimmed;
    if (from.id)
        (is_trimmed ? find_trimmed_documents : read_dead_documents)(&reader);
    read_new_documents(&reader);
    read_links(&reader, is_trimmed);
}
