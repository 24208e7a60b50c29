/* The coordinator of one query: it asks the shards, and keeps what they say besides their rows. */
#pragma once

#include "engine/answer.h"
#include "scatter/messages.h"
#include "scatter/shards.h"

typedef struct {
    const Shards *shards;
    Task *task;
    QueryCall *call;
    ShardRequest model; /* what all its requests have in common */
    bool *has_query;    /* for each shard: it has been sent the query */
    size_t rounds;      /* of requests so far */

    /* From the shards' summaries. */
    TextList warnings;
    bool doubts_names[2];
    bool steps_into_trees;
    uint32_t used;
    uint64_t visited;
    uint64_t validated;
    VECTOR(PlanStep) plan;
} Coordinator;

Coordinator coordinator_begin(const Shards *shards, Task *task, QueryCall *call);

/* A request to one shard, and its reply. */
typedef struct {
    uint32_t shard;
    ShardRequest request; /* the job and its page; the coordinator fills in the rest */
    Arena *arena;         /* for the reply */
    ShardSummary summary;
    Text rows;
} Errand;

/* Runs the errands side by side. Fails with the first shard's error, if any has one. */
void coordinator_ask(Coordinator *coordinator, Errand *const *errands, size_t count);

/* Gives the executor the shards' warnings so far, and what they did, for `explain`. */
void coordinator_report(Coordinator *coordinator, Executor *executor);

/* Gives it the warnings of a row that is part of the answer. */
void coordinator_report_row(const Row *row, Executor *executor);
