/* A merge: the rows of one job from all the shards, in the order of the whole collection.
 *
 * A shard sends its rows a page at a time, and is asked for the next page when the merge has used
 * the last. So a result of any size passes through in bounded memory. */
#pragma once

#include "scatter/coordinator.h"

typedef struct Merge Merge;

/* An order of rows by their keys. Rows that tie are in the order of their documents. */
typedef struct {
    /* Is told of each row that comes to the front of its shard, before that row is compared. */
    void (*prepare)(void *context, const Row *row);
    int (*compare)(void *context, uint32_t shard, uint32_t other);
    void *context;
} RowOrder;

typedef struct {
    Job job;
    size_t number;
    Text arguments;
    const Text
        *arguments_by_shard; /* in their place; a shard with none is not asked. May be NULL */
    bool in_order;
    size_t most; /* items that will be read, at most; SIZE_MAX for all */
    bool counts;
    bool keeps_rows;       /* until the task ends; otherwise each lasts until the next */
    const RowOrder *order; /* NULL for document order */
} MergeJob;

/* Asks for the first pages. */
Merge *merge_open(Coordinator *coordinator, MergeJob job);

/* The sum of the shards' counts. */
size_t merge_count(const Merge *merge);

/* Whether the rows have values, and not partial aggregates. */
bool merge_is_in_order(const Merge *merge);

/* False after the last row. O(log shards). */
bool merge_next(Merge *merge, Row *row);
