#include "engine/waves.h"

#include <assert.h>
#include <pthread.h>

/* Each wave is synced, which takes as long as storing some dozens of small documents. While the
 * last wave is stored, the other cores have nothing to do. */
enum { LEAST_WAVE = 192 };

struct Waves {
    WaveStorer *store;
    void *context;
    size_t count;

    pthread_mutex_t lock; /* guards what follows */
    bool *is_read;
    size_t ready;  /* all before this one are read */
    size_t stored; /* all before this one are stored */
    bool is_storing;
};

static void destroy(void *waves) {
    pthread_mutex_destroy(&((Waves *)waves)->lock);
}

Waves *waves_create(Task *task, size_t count, WaveStorer *store, void *context) {
    Waves *waves = ARENA_NEW(&task->arena, Waves);
    *waves = (Waves){store, context, count, .is_read = ARENA_ZEROED(&task->arena, bool, count)};
    pthread_mutex_init(&waves->lock, NULL);
    task_defer(task, destroy, waves);
    return waves;
}

static bool has_wave(const Waves *waves) {
    size_t waiting = waves->ready - waves->stored;
    return waiting >= LEAST_WAVE || (waiting && waves->ready == waves->count);
}

void waves_add(Waves *waves, size_t document) {
    pthread_mutex_lock(&waves->lock);
    assert(document < waves->count && !waves->is_read[document]);
    waves->is_read[document] = true;
    while (waves->ready < waves->count && waves->is_read[waves->ready])
        waves->ready++;
    while (!waves->is_storing && has_wave(waves)) {
        size_t first = waves->stored;
        size_t end = waves->ready;
        waves->is_storing = true;
        pthread_mutex_unlock(&waves->lock);
        waves->store(waves->context, first, end - first);
        pthread_mutex_lock(&waves->lock);
        waves->is_storing = false;
        waves->stored = end;
    }
    pthread_mutex_unlock(&waves->lock);
}
