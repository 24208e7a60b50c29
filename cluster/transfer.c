#include "cluster/transfer.h"

#include "cluster/copies.h"
#include "cluster/documents.h"
#include "cluster/schema.h"
#include "graph/blocks.h"
#include "scatter/shards.h"

static void greet(Session *session, void *may_create) {
    if (!schema_open(session, may_create != NULL))
        task_fail(session_task(session), ERROR_NOT_FOUND,
                  "cluster.database has no tables of trodden's");
}

static void close_postgres(void *postgres) {
    postgres_close(postgres);
}

/* No heartbeat shows that the server works, so one statement has to be given time enough. */
Postgres *transfer_connect(Task *task, const char *database, bool may_create) {
    Postgres *postgres = postgres_open(
        task, (PostgresOptions){database, 600 * SECOND, greet, may_create ? task : NULL});
    task_defer(task, close_postgres, postgres);
    return postgres;
}

bool transfer_is_whole(const Collection *collection, Task *task) {
    return !copies_read_position(collection, task).shards;
}

typedef struct {
    Collection *collection;
    Layout layout;
    Commit *commit;
    DocumentRows rows;
    Text name; /* these three are of the document at hand */
    DocumentInfo info;
    size_t parts;
} Import;

static void take_parcel(void *context, Task *task, Text parcel, bool is_last) {
    (void)task;
    Import *import = context;
    if (is_last)
        documents_add_row(&import->rows, import->name, &import->info, import->parts, parcel);
    else
        SESSION_DO(import->commit->session, "INSERT INTO parts VALUES ($1, $2, $3)",
                   sql_number(import->info.serial), sql_number(import->parts++), sql_bytes(parcel));
}

static bool take_dtd(void *commit, Text name, Text content) {
    definitions_put_dtd(commit, name, content);
    return true;
}

/* The serials are new, since the same store may be imported again under another name or layout. */
static void import_documents(Import *import, const Contents *contents) {
    Commit *commit = import->commit;
    Collection *collection = import->collection;
    uint64_t serial = documents_first_serial(commit->task);
    Arena *scratch = task_new_arena(commit->task);
    import->rows = documents_begin_rows(commit);
    for (size_t i = 0; i < contents->documents.count; i++, arena_free(scratch)) {
        const CatalogueEntry *entry = &contents->documents.items[i];
        import->name = entry->name;
        import->info = entry->info;
        import->info.serial = serial++;
        import->parts = 0;
        blocks_send(collection->shared->store, scratch, collection->serial, &entry->info,
                    (ParcelSink){take_parcel, import});
        commit->head.nodes += entry->info.node_count;
    }
    documents_end_rows(&import->rows);
    commit->head.documents = contents->documents.count;
}

static void import_collection(Commit *commit, void *context) {
    Import *import = context;
    Task *task = commit->task;
    Collection *collection = import->collection;
    if (commit->before.id)
        task_fail(task, ERROR_PRECONDITION,
                  "the cluster has a collection %s already; drop that first", collection->name);
    const Snapshot *snapshot = collection_snapshot(collection, task);
    const Graph *graph = &snapshot->graph;
    Contents contents = catalogue_of_snapshot(&task->arena, snapshot);
    import->commit = commit;
    commit_create(commit);
    commit->head.version = commit->head.defined = contents.version;
    commit->settings = contents.settings;
    definitions_set_layout(commit, import->layout);
    definitions_check_rules(commit);
    for (size_t i = 0; i < contents.links.count; i++) {
        Link link = contents.links.items[i];
        Text name = graph_document_name(graph, graph_document_at(graph, link.from.version));
        definitions_check_link(commit, link);
        definitions_put_link(commit, link,
                             commit->head.shards ? shards_of_name(name, commit->head.shards) : 0);
    }
    store_scan(collection->shared->store, task, key_of(&task->arena, KEY_DTD, collection->serial),
               TEXT(""), take_dtd, commit);
    import_documents(import, &contents);
}

Head transfer_import(Postgres *postgres, Task *task, Collection *collection, Layout layout) {
    return commit_run(postgres, task, text_of(collection->name), import_collection,
                      &(Import){.collection = collection, .layout = layout});
}

Head transfer_export(Postgres *postgres, Task *task, Engine *engine, Text name) {
    CatchUp copy = {engine_collection(engine, task, name, true), .shard = ALL_DOCUMENTS};
    if (atomic_load(&copy.collection->exists))
        task_fail(task, ERROR_PRECONDITION, "the store has a collection %s already",
                  copy.collection->name);
    Session *session = postgres_session(postgres, task, false);
    session_run(session, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
    Text settings;
    Head head = heads_read(session, name, &settings);
    if (!head.id)
        task_fail(task, ERROR_NOT_FOUND, "the cluster has no collection %s", copy.collection->name);
    changes_read(session, &head, settings, (Position){0}, &copy, 1);
    session_run(session, "COMMIT");
    session_end(session);
    writer_follow(copy.collection, task, &copy.steps.items[0].delta);
    store_commit(engine_shared(engine)->store, &(Batch){.arena = &task->arena});
    return head;
}
