/* A page of rows, as a shard writes it for a request. */
#pragma once

#include "scatter/messages.h"

typedef struct {
    const ShardRequest *request;
    Buffer *out;
    size_t taken; /* items in the rows so far */
    ShardSummary summary;

    Executor *executor;   /* may be NULL */
    size_t kept_warnings; /* the executor's later ones belong to the row at hand */
} Page;

/* Whether another row may be added. If not, that row is noted as one more. */
bool page_has_room(Page *page);

/* Notes that the warnings from here on are about the next row. */
void page_begin_row(Page *page);

/* Adds the row, with the warnings since page_begin_row. */
void page_add(Page *page, Row row);

/* Takes back all the rows. */
void page_clear(Page *page);
