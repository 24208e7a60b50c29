/* The shipper: runs a part of a query on a shard, and makes rows of the items on the page. */
#pragma once

#include "scatter/gather.h"
#include "scatter/xquery/part.h"
#include "xquery/run/evaluate.h"

typedef struct {
    Consumer consumer;
    Page *page;
    Part part;
    ResultSink *sink; /* for JOB_ROWS */
    Source source;    /* for JOB_SOURCE */
    Text join_keys;   /* for the part's semi-join; empty if none came */

    /* Which document an item is from: a stored node tells, and else the loop that gives it does. */
    bool is_marked;
    const Document *document;
    size_t key_count;
    Buffer keys;

    Row row; /* that is being filled */
    Buffer payload;
    Map seen;     /* the hashes of the distinct values so far, each with the value's bytes */
    Buffer value; /* the bytes of the one at hand */
    size_t count;
} Shipper;

/* Makes each turn of a loop say which document its items are from, by that of `node`. The run's
 * `split` must be the shipper. */
void shipper_mark_turns(Run *run, Shipper *shipper, Term *flwor, Variable *node);

/* The result of a part's `group by`, which ships the group. Its arguments are the group's first
 * member, its keys and its partial aggregates. */
extern const Builtin shipper_of_groups[];

/* Runs the part, which is now `term`. */
void shipper_run(Run *run, Shipper *shipper, const Term *term);
