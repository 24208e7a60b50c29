/* The table of documents: putting and deleting them, and listing them.
 *
 * A document's row has its last parcel of blocks, which is all of a small one. Earlier parcels go
 * to the table of parts while it is being read, marked as an upload until its commit. */
#pragma once

#include "cluster/commit.h"
#include "engine/ingest.h"

/* Serials name the blocks of a document on every node, and make its ETag. Each writer counts them
 * from a random place in the upper half, which a store's own serials never reach. */
uint64_t documents_first_serial(Task *task);

/* Sends the parcels of large documents to the database. */
Spillway documents_spillway(Postgres *postgres);

typedef VECTOR(Command *) CommandList;

/* A Decision, whose context is a CommandList of puts from ingest_commands and of deletions. Each
 * succeeds or fails by itself. */
void documents_change(Commit *commit, void *commands);

/* Inserts rows, a few megabytes at a time. */
typedef struct {
    Commit *commit;
    SqlArray columns[7];
} DocumentRows;

DocumentRows documents_begin_rows(Commit *commit);
void documents_add_row(DocumentRows *rows, Text name, const DocumentInfo *info, size_t parts,
                       Text parcel);
void documents_end_rows(DocumentRows *rows);

typedef void DocumentVisitor(void *context, Text name, const DocumentInfo *info);

/* Visits a page of the live documents in their order, after it has told how many there are. */
typedef struct {
    size_t offset;
    size_t limit;
    void (*count)(void *context, size_t documents);
    DocumentVisitor *visit;
    void *context;
} DocumentListing;

void documents_list(Postgres *postgres, Task *task, Text collection,
                    const DocumentListing *listing);
