#include "cluster/writes.h"

#include "cluster/copies.h"
#include "cluster/documents.h"
#include "cluster/follower.h"
#include "cluster/view.h"

/* Commands that wait at the same time share one commit, since those of a collection take turns. */
typedef struct Write {
    Text collection;
    Command *commands;
    size_t count;
    enum { WRITE_WAITING, WRITE_TAKEN, WRITE_DONE } state;
    Head head;          /* after it */
    struct Write *next; /* in the cluster's list, oldest first */
    struct Write *next_taken;
} Write;

typedef struct {
    Cluster *cluster;
    Write *first;
    Head head;
} Group;

static void commit_group(Task *task, void *context) {
    Group *group = context;
    CommandList commands = {0};
    assert(group->first);
    for (const Write *write = group->first; write; write = write->next_taken)
        for (size_t i = 0; i < write->count; i++)
            VECTOR_PUSH(&task->arena, &commands, &write->commands[i]);
    group->head = commit_run(group->cluster->postgres, task, group->first->collection,
                             documents_change, &commands);
}

/* With the lock. NULL while another thread commits for that collection. */
static Write *take_waiting(Cluster *cluster, Text collection) {
    Write *first = NULL;
    Write **end = &first;
    for (Write *write = cluster->writes; write; write = write->next) {
        if (!text_equal(write->collection, collection))
            continue;
        if (write->state == WRITE_TAKEN)
            return NULL; /* they are the oldest, so none has been taken here */
        write->state = WRITE_TAKEN;
        *end = write;
        end = &write->next_taken;
    }
    return first;
}

/* With the lock. */
static void conclude(Cluster *cluster, const Group *group, const Error *failure) {
    for (Write *write = group->first; write; write = write->next_taken) {
        for (size_t i = 0; failure && i < write->count; i++)
            *write->commands[i].error = *failure;
        write->head = group->head;
        write->state = WRITE_DONE;
    }
    for (Write **link = &cluster->writes; *link;)
        if ((*link)->state == WRITE_DONE)
            *link = (*link)->next;
        else
            link = &(*link)->next;
    pthread_cond_broadcast(&cluster->changed);
}

static Head submit(Cluster *cluster, Text collection, Command *commands, size_t count) {
    Write own = {collection, commands, .count = count};
    pthread_mutex_lock(&cluster->lock);
    Write **end = &cluster->writes;
    while (*end)
        end = &(*end)->next;
    *end = &own;
    while (own.state != WRITE_DONE) {
        Group group = {cluster, .first = take_waiting(cluster, collection)};
        if (!group.first) {
            pthread_cond_wait(&cluster->changed, &cluster->lock);
            continue;
        }
        pthread_mutex_unlock(&cluster->lock);
        Error error;
        bool is_committed = task_run(commit_group, &group, &error);
        pthread_mutex_lock(&cluster->lock);
        conclude(cluster, &group, is_committed ? NULL : &error);
    }
    pthread_mutex_unlock(&cluster->lock);
    return own.head;
}

static bool has_applied(const Replica *replica, const Head *head) {
    return replica->home.position.id == head->id && replica->home.position.version >= head->version;
}

/* The write is durable whatever comes of this. */
static void await_applied(Cluster *cluster, const Task *task, Text collection, const Head *head) {
    Micros deadline = clock_steady() + cluster->options.timeout;
    pthread_mutex_lock(&cluster->lock);
    Replica *replica = copies_replica(cluster, collection);
    if (replica) {
        replica->users++;
        uint64_t run = has_applied(replica, head) ? 0 : follower_wake(replica);
        while (!has_applied(replica, head) && replica->following.ended < run &&
               replica->following.is_running && follower_wait(cluster, task, deadline))
            continue;
        replica->users--;
    }
    pthread_mutex_unlock(&cluster->lock);
}

static void destroy_collection(void *collection) {
    collection_destroy(collection);
}

/* A collection with the latest DTDs and settings. The node may well be behind in all else. */
static Collection *definitions_of(Cluster *cluster, Task *task, Text name) {
    Shared *shared = engine_shared(cluster->engine);
    collection_check_name(task, name);
    Head head = heads_fetch(&cluster->heads, cluster->postgres, task, name);
    if (head.defined)
        return view_open(cluster, task, name, (Freshness){false, head.id, head.defined})
            ->shards.home;
    Collection *blank =
        task_require(task, collection_create(shared, name, store_new_serial(shared->store)));
    task_defer(task, destroy_collection, blank);
    return blank;
}

void writes_ingest(Cluster *cluster, Task *task, Text collection, Ingestion *documents,
                   size_t count) {
    Command *commands = ARENA_ZEROED(&task->arena, Command, count);
    Collection *definitions = definitions_of(cluster, task, collection);
    uint64_t first_serial = atomic_fetch_add(&cluster->next_serial, count);
    for (size_t i = 0; i < count; i++)
        documents[i].info.serial = first_serial + i;
    ingest_read(definitions, task, documents, count, documents_spillway(cluster->postgres));
    size_t ready = ingest_commands(documents, count, commands);
    Head head = ready ? submit(cluster, collection, commands, ready) : (Head){0};
    ingest_conclude(commands, ready);
    if (head.id)
        await_applied(cluster, task, collection, &head);
}

void writes_delete(Cluster *cluster, Task *task, Text collection, Command *command) {
    collection_check_name(task, collection);
    command->error = &task->error;
    Head head = submit(cluster, collection, command, 1);
    if (task->error.code)
        task_raise(task);
    await_applied(cluster, task, collection, &head);
}

Head writes_define(Cluster *cluster, Task *task, Text collection, Definition *definition) {
    collection_check_name(task, collection);
    Head head = commit_run(cluster->postgres, task, collection, definitions_change, definition);
    await_applied(cluster, task, collection, &head);
    return head;
}
