/* The write path. Every write is a command, applied by one function, and counts one version.
 *
 * Commands that wait at the same time share one snapshot and one sync. A document has been read
 * before its command is made, and all but the last parcel of its blocks written. So the lock is
 * held only to append its nodes and to write that parcel. */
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
    Text parcel;               /* those of its blocks that the store lacks */
    bool has_spilled;          /* the store has others, marked as unowned */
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

/* The verdicts that a cluster gives in the same words. */
_Noreturn void writer_refuse_deletion(Task *task, Text document, const char *collection);
_Noreturn void writer_refuse_link(Task *task, bool lacks_an_end);

/* Fails if the command, which changes the settings, would. It changes nothing. */
void writer_try_settings(Collection *collection, Task *task, const Command *command);

typedef struct {
    Text name;
    Text content;
} StoredDtd;

/* What some writes that were decided elsewhere have changed, taken together. */
typedef struct {
    uint64_t version; /* after them */
    Text settings;
    VECTOR(uint64_t) removed;     /* documents, by their versions */
    VECTOR(CatalogueEntry) added; /* in their order; the store has their blocks */
    Links unlinked;
    Links linked;
    VECTOR(StoredDtd) dtds;
    Text position; /* for KEY_POSITION, unless it is empty */
} Delta;

/* Applies it whole, or fails. It is not synced, since it can be had again. If the collection is
 * `unsure` after a failure, the store may have taken it all the same. */
void writer_follow(Collection *collection, Task *task, const Delta *delta);

/* Drops the collection. Its keys are deleted once no request uses it any more. */
void writer_drop(Collection *collection, Task *task, Precondition precondition);
