/* Makes an answer of the rows that the shards have written. */
#pragma once

#include "scatter/merge.h"

/* The stretch of all the rows that the query itself keeps, counted from 0. The request's page is a
 * stretch of that. */
typedef struct {
    size_t from;
    size_t to;
} Window;

#define ROWS_UNBOUNDED ((Window){0, SIZE_MAX})

MergeJob rows_job(const QueryRequest *request, Window window);

/* How many of the rows lie in the window. */
size_t rows_count(const Merge *merge, Window window);

/* For the format json, adds `count` and `items` to an open object. For the others, adds the lines
 * to its buffer. */
void rows_write_merged(Merge *merge, const QueryRequest *request, Window window, Executor *executor,
                       Json *json);
