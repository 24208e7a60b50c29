/* For asserting that a mutex is held. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* Whether some thread holds it; a plain mutex cannot tell which. */
static inline bool lock_is_held(pthread_mutex_t *lock) {
    if (pthread_mutex_trylock(lock) != 0)
        return true;
    pthread_mutex_unlock(lock);
    return false;
}
