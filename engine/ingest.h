/* Stores documents: reads them side by side, with no lock held, and then commits them in order. */
#pragma once

#include "engine/precondition.h"
#include "engine/writer.h"
#include "format/document.h"
#include "format/input.h"

typedef struct {
    Text name;
    Source source;
    ReadOptions options;
    const char *key; /* may be NULL; an XPath whose value replaces `name` */
    BodyEncoding sent_as;
    Precondition precondition;
    uint64_t stamp;

    Error error; /* ERROR_NONE if it was stored */
    DocumentInfo info;
    bool created;
    char *warnings;  /* each ended by a line feed; may be NULL; lives as long as the task */
    char *key_value; /* which `name` then borrows; likewise */
    char *parcel;    /* the blocks that were not spilled; likewise */
    size_t parcel_length;
    size_t spills; /* how many parcels were */
} Ingestion;

static inline Text ingestion_parcel(const Ingestion *document) {
    return (Text){document->parcel ? document->parcel : "", document->parcel_length};
}

/* Where the blocks go that are too many to hold in memory. Both are called on any thread. */
typedef struct {
    /* `number` counts the document's parcels from 0. */
    void (*take)(void *context, Task *task, uint64_t serial, size_t number, Text parcel);
    /* The document was refused after some of its parcels were taken. */
    void (*discard)(void *context, Task *task, uint64_t serial);
    void *context;
} Spillway;

/* Reads the documents, which have their serials, with the collection's DTDs. Each gets its `info`
 * and its last blocks, or else its `error`. */
void ingest_read(Collection *collection, Task *task, Ingestion *documents, size_t count,
                 Spillway spillway);

/* A command for each document that was read without an error, in their order. `commands` has room
 * for all. Returns how many there are. */
size_t ingest_commands(Ingestion *documents, size_t count, Command *commands);

/* The document that ingest_commands made a command for. */
Ingestion *ingest_document_of(const Command *command);

/* Gives the documents the outcome of their commands. */
void ingest_conclude(const Command *commands, size_t count);

/* Reads them and stores them. Each is stored or refused by itself. */
void ingest_documents(Collection *collection, Task *task, Ingestion *documents, size_t count);

/* Fails unless a document, or a DTD, may have that name. */
void ingest_check_name(Task *task, Text name);
