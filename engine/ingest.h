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
} Ingestion;

/* Each is stored or refused by itself. */
void ingest_documents(Collection *collection, Task *task, Ingestion *documents, size_t count);

/* Fails unless a document, or a DTD, may have that name. */
void ingest_check_name(Task *task, Text name);
