/* A collection's query log. Safe on any thread.
 *
 * Recording takes no lock and does no I/O. Entries reach the store, and the counts of shapes, with
 * the next flush; all that reads the log flushes first. */
#pragma once

#include "miner/shapes.h"
#include "storage/store.h"

typedef struct QueryLog QueryLog;

typedef struct {
    size_t window;
    size_t retain;
} LogLimits;

/* NULL without memory. */
QueryLog *query_log_create(Store *store, uint64_t collection);
void query_log_destroy(QueryLog *log);

/* Reads the workload back. The first `mined` entries ever recorded were seen by a round. */
void query_log_restore(QueryLog *log, Task *task, LogLimits limits, uint64_t mined);

/* Copies the entry, unless it is huge or flushes have fallen far behind. */
void query_log_record(QueryLog *log, const LogEntry *entry);

/* Entries that the store cannot take still count. */
void query_log_flush(QueryLog *log, LogLimits limits);

/* How many entries were ever flushed. */
uint64_t query_log_length(QueryLog *log);

/* When the last of them was asked, on clock_wall; 0 if none was. */
Micros query_log_last_time(QueryLog *log);

/* The workload. `round`, unless NULL, ends a round and gets the log's length at that moment. */
ShapeCounts query_log_shapes(QueryLog *log, Arena *arena, LogLimits limits, uint64_t *round);

void query_log_write_timeline(QueryLog *log, Json *json);

/* As JSON Lines, oldest first, draining the buffer as it goes. */
void query_log_export(QueryLog *log, LogLimits limits, Buffer *out);
