#include "engine/digests.h"

#include "base/memory.h"
#include "base/task.h"

#include <stdlib.h>

/* With DIGESTS_KEPT, this bounds a collection's digests at 32 MiB. */
#define LARGEST_DIGEST (4 * MIB)

void digests_init(Digests *digests) {
    pthread_mutex_init(&digests->lock, NULL);
}

void digests_destroy(Digests *digests) {
    digests_clear(digests);
    pthread_mutex_destroy(&digests->lock);
}

static const char *text_named(const Digests *digests, Text name) {
    for (size_t i = 0; i < DIGESTS_KEPT; i++)
        if (digests->kept[i].name && text_is(name, digests->kept[i].name))
            return digests->kept[i].text;
    return NULL;
}

static void replace(Digests *digests, size_t slot, char *name, char *text) {
    free(digests->kept[slot].name);
    free(digests->kept[slot].text);
    digests->kept[slot].name = name;
    digests->kept[slot].text = text;
}

bool digests_find(Digests *digests, Task *task, Text name, Text *digest, uint64_t *generation) {
    pthread_mutex_lock(&digests->lock);
    *generation = digests->generation;
    const char *text = text_named(digests, name);
    char *copy = text ? strdup(text) : NULL;
    pthread_mutex_unlock(&digests->lock);
    if (!copy)
        return false;
    task_defer(task, free, copy);
    *digest = text_of(copy);
    return true;
}

void digests_add(Digests *digests, Text name, Text digest, uint64_t generation) {
    pthread_mutex_lock(&digests->lock);
    if (generation == digests->generation && digest.length <= LARGEST_DIGEST &&
        !text_named(digests, name))
        replace(digests, digests->next++ % DIGESTS_KEPT, strndup(name.bytes, name.length),
                strndup(digest.bytes, digest.length));
    pthread_mutex_unlock(&digests->lock);
}

void digests_clear(Digests *digests) {
    pthread_mutex_lock(&digests->lock);
    digests->generation++;
    for (size_t i = 0; i < DIGESTS_KEPT; i++)
        replace(digests, i, NULL, NULL);
    pthread_mutex_unlock(&digests->lock);
}
