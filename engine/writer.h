/* The write path. Every write is a command, applied by one function, and counts one version.
 *
 * Commands that wait at the same time share one snapshot and one sync. A document has been read and
 * its blocks written before its command is made, so the lock is held only to append its nodes. */
#pragma once

#include "engine/collection.h"
#include "engine/precondition.h"

typedef enum {
    COMMAND_PUT,
    COMMAND_DELETE,
    COMMAND_LINK,
    COMMAND_UNLINK,
    COMMAND_SETTINGS,
    COMMAND_DTD
} CommandKind;

typedef struct Command {
    CommandKind kind;
    Text name;                 /* of the document or the DTD */
    DocumentInfo info;         /* of the document to put */
    Precondition precondition; /* on the document or the DTD; for other kinds, on the collection */
    Link link;
    const cJSON *settings; /* those to change */
    Text content;          /* of the DTD */

    uint64_t version; /* once it is applied */
    bool created;     /* the document, link or collection is new */
    Error *error;     /* the caller's; its code stays ERROR_NONE if all went well */

    struct Command *next;
    bool done;
} Command;

/* Returns when each command is durable and visible, or has failed by itself and changed nothing. */
void writer_submit(Collection *collection, Command *commands, size_t count);

/* One command, failing the task if it fails. */
void writer_apply(Collection *collection, Task *task, Command *command);

/* Drops the collection. Its keys are deleted once no request uses it any more. */
void writer_drop(Collection *collection, Task *task, Precondition precondition);
