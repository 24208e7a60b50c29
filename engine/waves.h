/* Stores a batch's documents in their order, while its later ones are still being read.
 *
 * They are read on all cores, and end in any order. Once there are enough at the front, the thread
 * that notices stores them as one wave, and the others read on. */
#pragma once

#include "base/task.h"

/* It may not fail. Only one runs at a time. */
typedef void WaveStorer(void *context, size_t first, size_t count);

typedef struct Waves Waves;

/* For that many documents. It ends with the task. */
Waves *waves_create(Task *task, size_t count, WaveStorer *store, void *context);

/* Says that a document has been read. When all these calls have returned, all are stored. */
void waves_add(Waves *waves, size_t document);
