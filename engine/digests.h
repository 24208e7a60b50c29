/* The digests of the DTDs that a collection's documents named last (see dtd_digest.h), so that a
 * large DTD is not read again for each of many small documents. Safe on any thread. */
#pragma once

#include "base/text.h"

#include <pthread.h>

enum { DIGESTS_KEPT = 8 };

typedef struct {
    pthread_mutex_t lock;
    uint64_t generation; /* of the collection's DTDs */
    size_t next;         /* to be replaced */
    struct {
        char *name;
        char *text;
    } kept[DIGESTS_KEPT];
} Digests;

/* Start from zeros. */
void digests_init(Digests *digests);
void digests_destroy(Digests *digests);

/* The digest lasts until the task ends. If there is none, `generation` is for digests_add. */
bool digests_find(Digests *digests, Task *task, Text name, Text *digest, uint64_t *generation);

/* Does nothing if a DTD has changed since `generation`, or without memory. */
void digests_add(Digests *digests, Text name, Text digest, uint64_t generation);

/* For when a DTD has changed, since any digest may hold it as a module. */
void digests_clear(Digests *digests);
