/* A collection's head: its row in the database, which says how far its history has come. */
#pragma once

#include "cluster/postgres.h"
#include <pthread.h>

typedef struct {
    uint64_t id; /* random; 0 if there is no such collection. One that is made again has another */
    uint64_t version; /* counts its writes */
    uint64_t chain;   /* a hash of all its commits, which tells two histories apart */
    uint64_t defined; /* the version that last changed its settings or its DTDs */
    uint64_t trimmed; /* what died up to this version is gone */
    uint64_t documents;
    uint64_t nodes;
    uint32_t shards; /* 0 if every node holds all of it */
    uint32_t replicas;
} Head;

typedef struct {
    Text name;
    Head head;
} NamedHead;

typedef VECTOR(NamedHead) NamedHeads;

/* `settings` are in the task's arena. */
Head heads_read(Session *session, Text name, Text *settings);

/* By name. */
NamedHeads heads_read_all(Session *session, Arena *arena);

/* Lets the reads that wait at the same time share one statement. Start from zeros and the
 * initialisers of pthreads. */
typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t done;
    struct HeadRequest *waiting;
    bool is_fetching;
} HeadFetcher;

/* The head as of some moment after the call began. Safe on any thread. */
Head heads_fetch(HeadFetcher *fetcher, Postgres *postgres, Task *task, Text name);

/* Fails unless the server is still the primary, which takes a write if none has shown it lately. */
void heads_require_primary(Postgres *postgres, Session *session);
