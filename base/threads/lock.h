/* Mutexes: asserting that one is held, and waiting under one. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <time.h>

#include "base/clock.h"

/* Whether some thread holds it; a plain mutex cannot tell which. */
static inline bool lock_is_held(pthread_mutex_t *lock) {
    if (pthread_mutex_trylock(lock) != 0)
        return true;
    pthread_mutex_unlock(lock);
    return false;
}

/* Waits for a signal, but no longer than until that time of clock_steady. */
static inline void lock_wait_until(pthread_cond_t *signal, pthread_mutex_t *lock, Micros until) {
    pthread_cond_clockwait(signal, lock, CLOCK_MONOTONIC,
                           &(struct timespec){until / SECOND, until % SECOND * 1000});
}
