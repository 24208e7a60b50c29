/* What the coordinator of a query asks a shard, and what the shard replies.
 *
 * Both sides compile the user's query and split it in the same way, so a request names a part of
 * the query by its number. The nodes of a cluster run one release, and nothing here is stored. */
#pragma once

#include "base/codec.h"
#include "query/execute/executor.h"

typedef enum {
    JOB_ROWS,   /* the whole query, as rows of the answer */
    JOB_PART,   /* a part of the query: values, a count or partial aggregates */
    JOB_SOURCE, /* a row for each document in which one of the query's sources has nodes */

    /* These need no query. */
    JOB_NAMED,     /* the same rows for the documents whose names are the arguments */
    JOB_ALL,       /* and for all documents */
    JOB_DOCUMENTS, /* the documents whose versions are the arguments, whole */
    JOB_LABELS,    /* one row with the shard's labels */
    JOB_COUNT
} Job;

typedef struct {
    Job job;
    size_t number; /* of the part or the source */
    Text arguments;
    bool in_order; /* values in place of partial aggregates */

    /* The page of the job's items that is wanted. */
    size_t skip;
    size_t most;
    size_t room; /* in bytes; the row that exceeds it is the last */
    bool counts; /* the items after the page too */

    Text query;    /* the user's request, as JSON */
    Text borrowed; /* as JSON, the prefixes that the documents declare; may be empty */
    Micros now;    /* for current-dateTime() */
    Micros time_left;
    bool for_command_line;
    bool is_first; /* of this query to this shard, which then logs it and gives advice */
} ShardRequest;

Text messages_write_request(Arena *arena, const ShardRequest *request);

/* It borrows from the bytes, as all that is read here does. */
ShardRequest messages_read_request(Task *task, Text bytes);

/* Some items of one document. Rows come in the order of the answer. */
typedef struct {
    uint64_t version; /* of the document, which gives its place in the collection */
    size_t count;     /* of the items */
    Text keys;        /* that `order by` has sorted it by */
    Text payload;
    Text warnings;  /* each as encode_text writes it */
    uint32_t shard; /* set by the coordinator */
} Row;

void messages_write_row(Buffer *out, const Row *row);
Row messages_read_row(Decoder *in);

typedef struct {
    Text text;
    bool is_lack; /* see executor_warn_of_lack */
} ShardWarning;

/* What a reply says besides its rows. */
typedef struct {
    size_t count; /* of all the items, if the request `counts` */
    bool has_more;
    bool is_in_order;       /* it has values, though partial aggregates were asked for */
    uint64_t first_version; /* of the shard's documents; 0 if it has none */

    /* Whether names_may_need_advice: if the whole query finds something, and if it does not. */
    bool doubts_names[2];
    bool steps_into_trees;
    VECTOR(ShardWarning) warnings;

    uint32_t used;
    uint64_t visited;
    uint64_t validated;
    VECTOR(PlanStep) plan;
} ShardSummary;

/* A reply is the rows and then this, or else a failure alone. `out` has the rows. */
void messages_write_summary(Buffer *out, const ShardSummary *summary);
void messages_write_failure(Buffer *out, const Error *error);

/* Fails the task with the shard's error, if the reply is one. */
ShardSummary messages_read_reply(Arena *arena, Text reply, Text *rows);

void messages_write_error(Buffer *out, const Error *error);
Error messages_read_error(Decoder *in);

/* Fails with ERROR_NOT_LOCAL. */
_Noreturn void messages_fail_as_not_local(Task *task);
