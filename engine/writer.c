#include "engine/writer.h"
#include "base/memory.h"
#include "base/threads/lock.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* A write of this many nodes has used some megabytes, which are worth returning to the system. */
enum { NODES_OF_A_LARGE_JOB = 200000 };

typedef struct {
    Collection *collection;
    Command *first;
    size_t count;
    bool at_store; /* it has come as far as the commit */
    Draft *draft;
    Batch batch;
} Group;

/* As of the commands that the group has applied so far. */
static Etag collection_etag(const Group *group, const Command *command) {
    bool exists = command != group->first || atomic_load(&group->collection->exists);
    return exists ? etag_of_collection(group->collection->identity, group->draft->next->version)
                  : NO_ETAG;
}

static void apply_to_dtd(Group *group, const Command *command) {
    Arena *arena = group->batch.arena;
    Key key =
        key_with_text(arena, key_of(arena, KEY_DTD, group->collection->serial), command->name);
    if (command->precondition.if_match || command->precondition.if_none_match) {
        Text stored;
        Etag etag = store_get(group->collection->shared->store, arena, key, &stored)
                        ? etag_of_dtd(stored)
                        : NO_ETAG;
        for (const Command *earlier = group->first; earlier != command; earlier = earlier->next)
            if (earlier->kind == COMMAND_DTD && text_equal(earlier->name, command->name))
                etag = etag_of_dtd(earlier->content);
        precondition_require(arena->task, command->precondition, "DTD", etag);
    }
    batch_put(&group->batch, key, command->content);
}

void writer_refuse_deletion(Task *task, Text document, const char *collection) {
    task_fail(task, ERROR_NOT_FOUND, "there is no document %.*s in the collection %s",
              TEXT_BRIEF(document), collection);
}

void writer_refuse_link(Task *task, bool lacks_an_end) {
    if (lacks_an_end)
        task_fail(task, ERROR_PRECONDITION,
                  "a document at one end of the link changed meanwhile; try again");
    task_fail(task, ERROR_NOT_FOUND, "there is no link between those nodes");
}

static bool has_both_ends(Pair edge) {
    return pair_key(edge) != NO_NODE && pair_value(edge) != NO_NODE;
}

static void remove_document(Draft *draft, Batch *batch, const Document *document) {
    const Graph *graph = &draft->next->graph;
    catalogue_delete_document(batch, graph->collection, &document->info);
    PairList links = draft_remove_document(draft, document);
    for (size_t i = 0; i < links.count; i++)
        batch_delete(batch, catalogue_link_key(batch->arena, graph->collection,
                                               catalogue_link(graph, links.items[i])));
}

static void add_document(Draft *draft, Batch *batch, Text name, const DocumentInfo *info) {
    draft_add_document(draft, name, info);
    catalogue_put_document(batch, draft->next->graph.collection, name, info);
}

/* Returns whether that changed anything. Both of its ends exist. */
static bool set_link(Draft *draft, Batch *batch, Link link, bool is_wanted) {
    const Graph *graph = &draft->next->graph;
    Key key = catalogue_link_key(batch->arena, graph->collection, link);
    if (is_wanted)
        batch_put(batch, key, TEXT(""));
    else
        batch_delete(batch, key);
    return (is_wanted ? draft_link : draft_unlink)(draft, catalogue_edge(graph, link));
}

static void apply_to_document(Group *group, Command *command) {
    Draft *draft = group->draft;
    const Graph *graph = &draft->next->graph;
    const Document *old = graph_document_named(graph, command->name);
    precondition_require(draft->task, command->precondition, "document",
                         old ? etag_of_document(&old->info) : NO_ETAG);
    if (!old && command->kind == COMMAND_DELETE)
        writer_refuse_deletion(draft->task, command->name, group->collection->name);
    command->created = !old;
    if (old)
        remove_document(draft, &group->batch, old);
    if (command->kind == COMMAND_DELETE)
        return;
    command->info.version = draft->next->version + 1;
    add_document(draft, &group->batch, command->name, &command->info);
    parcel_put(&group->batch, graph->collection, command->info.serial, command->parcel);
    if (command->has_spilled)
        catalogue_own_blocks(&group->batch, graph->collection, &command->info);
}

static void apply_to_link(Group *group, Command *command) {
    Draft *draft = group->draft;
    const Graph *graph = &draft->next->graph;
    precondition_require(draft->task, command->precondition, "collection",
                         collection_etag(group, command));
    if (!has_both_ends(catalogue_edge(graph, command->link)))
        writer_refuse_link(draft->task, true);
    bool links = command->kind == COMMAND_LINK;
    bool changed = set_link(draft, &group->batch, command->link, links);
    if (!links && !changed)
        writer_refuse_link(draft->task, false);
    command->created = links && changed;
}

static void apply_to_settings(Group *group, Command *command) {
    Draft *draft = group->draft;
    Etag etag = collection_etag(group, command);
    precondition_require(draft->task, command->precondition, "collection", etag);
    command->created = !*etag.text;
    draft_set_settings(draft, settings_change(draft->task, draft->next->settings, command->settings,
                                              &draft->next->graph));
}

/* Applies one command to the draft. Each raises the version, except for settings that change
 * nothing. */
static void apply(Group *group, Command *command) {
    Snapshot *next = group->draft->next;
    const Settings *settings = next->settings;
    switch (command->kind) {
    case COMMAND_PUT:
    case COMMAND_DELETE:
        apply_to_document(group, command);
        break;
    case COMMAND_LINK:
    case COMMAND_UNLINK:
        apply_to_link(group, command);
        break;
    case COMMAND_DTD:
        apply_to_dtd(group, command);
        break;
    case COMMAND_SETTINGS:
        apply_to_settings(group, command);
        break;
    }
    next->version += command->kind != COMMAND_SETTINGS || next->settings != settings;
    command->version = next->version;
}

static void publish(Collection *collection, Draft *draft) {
    draft_commit(draft);
    if (draft->next->graph.count - draft->edit.change.first_new >= NODES_OF_A_LARGE_JOB)
        atomic_store(&collection->needs_tidying, true);
    collection_publish(collection, draft->next, draft);
    atomic_store(&collection->exists, true);
}

/* A commit that failed may have reached the disk all the same. This reads the catalogue, and
 * brings the snapshot up to it. */
static void agree_with_store(Task *task, void *context) {
    Collection *collection = context;
    Store *store = collection->shared->store;
    Contents contents;
    store_commit(store, &(Batch){.arena = &task->arena});
    if (catalogue_read_head(store, &task->arena, collection->serial, &contents) &&
        contents.version > collection->current->version) {
        catalogue_read_rest(store, &task->arena, collection->serial, &contents);
        Draft *draft = draft_begin(task, collection->current);
        draft_follow(draft, &contents);
        draft_finish(draft);
        publish(collection, draft);
    }
    collection->unsure = false;
}

static const HeldBlocks *hold_parcels(Arena *arena, const Group *group) {
    HeldBlocks *held = ARENA_NEW(arena, HeldBlocks);
    const Command *command = group->first;
    for (size_t i = 0; i < group->count; i++, command = command->next)
        parcel_hold(arena, held, command->info.serial, command->parcel);
    parcel_sort_held(held);
    return held;
}

static void write_group(Task *task, void *context) {
    Group *group = context;
    Collection *collection = group->collection;
    if (atomic_load(&collection->dropped))
        task_fail(task, ERROR_NOT_FOUND, "the collection %s was dropped meanwhile",
                  collection->name);
    store_recover(collection->shared->store);
    if (collection->unsure && !task_run(agree_with_store, collection, &task->error))
        task_raise(task);
    group->draft = draft_begin(task, collection_snapshot(collection, task));
    group->draft->reference_limit = shared_options(collection->shared).references_per_write;
    group->batch = batch_in(&task->arena);
    group->draft->next->graph.held = hold_parcels(&task->arena, group);
    Command *command = group->first;
    for (size_t i = 0; i < group->count; i++, command = command->next)
        apply(group, command);
    draft_finish(group->draft);
    group->draft->next->graph.held = NULL;
    const Snapshot *next = group->draft->next;
    catalogue_put_collection(&group->batch, collection->serial, text_of(collection->name),
                             next->version, next->settings->text);
    group->at_store = collection->unsure = true;
    store_commit(collection->shared->store, &group->batch);
    collection->unsure = false;
    publish(collection, group->draft);
}

/* A group that fails is halved until the command to blame stands alone. */
static void write_or_split(Collection *collection, Command *first, size_t count) {
    assert(lock_is_held(&collection->writing));
    Group group = {.collection = collection, .first = first, .count = count};
    Error error;
    bool written = task_run(write_group, &group, &error);
    if (!written && count > 1 && !group.at_store) {
        Command *middle = first;
        for (size_t i = 0; i < count / 2; i++)
            middle = middle->next;
        write_or_split(collection, first, count / 2);
        write_or_split(collection, middle, count - count / 2);
        return;
    }
    for (Command *command = first; count--; command = command->next) {
        if (!written)
            *command->error = error;
        if (command->kind == COMMAND_DTD)
            digests_clear(&collection->digests);
        command->done = true;
    }
}

static void discard_blocks(Collection *collection, const DocumentInfo *document) {
    Discard *discard = calloc(1, sizeof *discard); /* without memory, the next start sweeps them */
    if (discard)
        discard->document = *document;
    discards_add(&collection->discards, discard);
}

void writer_submit(Collection *collection, Command *commands, size_t count) {
    if (!count)
        return;
    pthread_mutex_lock(&collection->current_lock);
    for (Command *command = commands; command < commands + count; command++) {
        command->error->code = ERROR_NONE;
        command->done = false;
        command->next = collection->waiting;
        collection->waiting = command;
    }
    pthread_mutex_unlock(&collection->current_lock);
    pthread_mutex_lock(&collection->writing);
    if (!commands->done) {
        pthread_mutex_lock(&collection->current_lock);
        Command *oldest = NULL;
        size_t waiting = 0;
        for (Command *command; (command = collection->waiting); waiting++) {
            collection->waiting = command->next;
            command->next = oldest;
            oldest = command;
        }
        pthread_mutex_unlock(&collection->current_lock);
        write_or_split(collection, oldest, waiting);
    }
    for (const Command *command = commands; command < commands + count && !collection->unsure;
         command++)
        if (command->has_spilled && command->error->code)
            discard_blocks(collection, &command->info);
    pthread_mutex_unlock(&collection->writing);
}

void writer_apply(Collection *collection, Task *task, Command *command) {
    command->error = &task->error;
    writer_submit(collection, command, 1);
    if (task->error.code)
        task_raise(task);
}

typedef struct {
    Collection *collection;
    const Command *command;
} Trial;

static void try_settings(Task *task, void *context) {
    const Trial *trial = context;
    const Snapshot *current = collection_snapshot(trial->collection, task);
    Draft *draft = draft_begin(task, current);
    draft->reference_limit = shared_options(trial->collection->shared).references_per_write;
    draft_set_settings(
        draft, settings_change(task, current->settings, trial->command->settings, &current->graph));
    draft_finish(draft);
}

void writer_try_settings(Collection *collection, Task *task, const Command *command) {
    if (!collection_locked(&collection->writing, try_settings, &(Trial){collection, command},
                           &task->error))
        task_raise(task);
}

static void apply_delta(Draft *draft, Batch *batch, const Delta *delta) {
    const Graph *graph = &draft->next->graph;
    draft_set_settings(draft, delta->settings);
    for (size_t i = 0; i < delta->unlinked.count; i++)
        if (has_both_ends(catalogue_edge(graph, delta->unlinked.items[i])))
            set_link(draft, batch, delta->unlinked.items[i], false);
    for (size_t i = 0; i < delta->removed.count; i++) {
        const Document *document = graph_document_at(graph, delta->removed.items[i]);
        if (!document)
            fail_as_damaged(draft->task);
        remove_document(draft, batch, document);
    }
    size_t nodes = 0;
    for (size_t i = 0; i < delta->added.count; i++)
        nodes += delta->added.items[i].info.node_count;
    graph_edit_reserve(&draft->edit, nodes);
    for (size_t i = 0; i < delta->added.count; i++) {
        add_document(draft, batch, delta->added.items[i].name, &delta->added.items[i].info);
        catalogue_own_blocks(batch, graph->collection, &delta->added.items[i].info);
    }
    for (size_t i = 0; i < delta->linked.count; i++) {
        if (!has_both_ends(catalogue_edge(graph, delta->linked.items[i])))
            fail_as_damaged(draft->task);
        set_link(draft, batch, delta->linked.items[i], true);
    }
    draft->next->version = delta->version;
}

typedef struct {
    Collection *collection;
    const Delta *delta;
} Following;

static void follow(Task *task, void *context) {
    /* What a reference takes while it is added. A rule that cannot fit fails before it has tried.
     */
    enum { BYTES_PER_NEW_REFERENCE = 40 };
    Collection *collection = ((const Following *)context)->collection;
    const Delta *delta = ((const Following *)context)->delta;
    Arena *arena = &task->arena;
    task->cancelled = &collection->shared->stopping;
    Draft *draft = draft_begin(task, collection_snapshot(collection, task));
    if (cJSON_GetArraySize(settings_parse(task, delta->settings)->rules))
        draft->reference_limit = memory_available() / BYTES_PER_NEW_REFERENCE;
    Batch batch = batch_in(arena);
    apply_delta(draft, &batch, delta);
    draft_finish(draft);
    for (const StoredDtd *dtd = delta->dtds.items; dtd < delta->dtds.items + delta->dtds.count;
         dtd++)
        batch_put(&batch,
                  key_with_text(arena, key_of(arena, KEY_DTD, collection->serial), dtd->name),
                  dtd->content);
    catalogue_put_collection(&batch, collection->serial, text_of(collection->name), delta->version,
                             draft->next->settings->text);
    if (delta->position.length)
        batch_put(&batch, key_of(arena, KEY_POSITION, collection->serial), delta->position);
    collection->unsure = true;
    store_write(collection->shared->store, &batch);
    collection->unsure = false;
    if (delta->dtds.count)
        digests_clear(&collection->digests);
    publish(collection, draft);
}

void writer_follow(Collection *collection, Task *task, const Delta *delta) {
    if (!collection_locked(&collection->writing, follow, &(Following){collection, delta},
                           &task->error))
        task_raise(task);
}

typedef struct {
    Collection *collection;
    Precondition precondition;
} Dropping;

static void drop(Task *task, void *context) {
    const Dropping *dropping = context;
    Collection *collection = dropping->collection;
    precondition_require(
        task, dropping->precondition, "collection",
        atomic_load(&collection->exists)
            ? etag_of_collection(collection->identity, collection->current->version)
            : NO_ETAG);
    Batch batch = batch_in(&task->arena);
    batch_delete(&batch, key_of(&task->arena, KEY_COLLECTION, collection->serial));
    batch_put(&batch, key_of(&task->arena, KEY_DROPPED, collection->serial), TEXT(""));
    store_recover(collection->shared->store);
    store_commit(collection->shared->store, &batch);
    atomic_store(&collection->dropped, true);
    atomic_store(&collection->exists, false);
}

void writer_drop(Collection *collection, Task *task, Precondition precondition) {
    if (!collection_locked(&collection->writing, drop, &(Dropping){collection, precondition},
                           &task->error))
        task_raise(task);
}
