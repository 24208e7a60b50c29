/* Sends documents through a client: small ones in batches, large ones in parts, each after its
 * DTDs. Their outcomes go to the tally. */
#pragma once

#include "cli/client.h"
#include "cli/loading/local_dtds.h"
#include "cli/loading/tally.h"

typedef struct {
    Text name;
    Provenance origin;
    Source source; /* in memory, if sender_batches its size */
    size_t size;
    uint64_t stamp;
    const char *format; /* for a part of a file; else NULL */
    uint64_t line;      /* likewise; else 0 */
} Outgoing;

typedef struct {
    Buffer body;
    VECTOR(Provenance) documents;
} DocumentBatch;

typedef struct {
    Client *client;
    Tally *tally;
    const char *parameters; /* of every write's URL */
    size_t request_size;
    double done;     /* bytes of the files before the one at hand, for the progress bar */
    bool has_failed; /* for a cause that is no document's fault, so loading ends */

    DocumentBatch batch;   /* that is being filled */
    struct Flight *flight; /* the one before it, which the daemon stores meanwhile */
    Map sent_dtds;         /* hash of the name -> hash of the content */
} Sender;

Sender sender_begin(Client *client, Tally *tally, const char *parameters, size_t body_limit);

bool sender_batches(const Sender *sender, size_t size);

void sender_send_dtds(Sender *sender, Task *task, const LocalDtds *dtds);

/* A document that is too large for a batch fails the task if it is refused. */
void sender_send(Sender *sender, Task *task, const Outgoing *document);

/* Sends the batch in hand, and waits until all have been answered. */
void sender_flush(Sender *sender, Task *task);
