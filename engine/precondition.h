/* Entity tags, and the preconditions that compare them (RFC 9110, section 13). */
#pragma once

#include "graph/graph.h"

/* A strong ETag with its quotes. It is empty for something that does not exist. */
typedef struct {
    char text[48];
} Etag;

#define NO_ETAG ((Etag){""})

/* Documents and collections are told by their serials, which differ from store to store too. */
Etag etag_of_document(const DocumentInfo *info);
Etag etag_of_collection(uint64_t serial, uint64_t version);
Etag etag_of_dtd(Text content);

/* A request's If-Match and If-None-Match; each may be NULL. */
typedef struct {
    const char *if_match;
    const char *if_none_match;
} Precondition;

/* For a write: fails the task unless both hold. `what` is "document", "collection" or "DTD". */
void precondition_require(Task *task, Precondition precondition, const char *what, Etag current);
/* For a read: fails unless If-Match holds, and returns whether If-None-Match names the ETag. */
bool precondition_is_cached(Task *task, Precondition precondition, const char *what, Etag current);
