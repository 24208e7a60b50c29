/* Documents that arrive in parts. Safe on any thread.
 *
 * The parts go into a file without a name, so an upload that is abandoned, or cut off by a crash,
 * leaves nothing behind. */
#pragma once

#include "format/input.h"

#include <pthread.h>

/* Each upload holds an open file, and the usual limit is 1,024 of those. */
enum { UPLOADS_AT_ONCE = 256 };

/* Long enough for one part over a very slow line. */
#define UPLOAD_IDLE_TIMEOUT (600 * SECOND)

typedef struct {
    uint64_t id; /* 0 for a free slot */
    int file;
    _Atomic size_t size;
    bool busy;
    Micros touched;
} Upload;

typedef struct {
    pthread_mutex_t lock;
    Upload slots[UPLOADS_AT_ONCE];
} Uploads;

void uploads_init(Uploads *uploads);
void uploads_destroy(Uploads *uploads);

/* `folder` is as for files_create_temporary. */
uint64_t uploads_begin(Uploads *uploads, Task *task, const char *folder);

/* `offset` must be the size so far, which is returned anew. */
size_t uploads_append(Uploads *uploads, Task *task, uint64_t id, size_t offset, Text part,
                      size_t limit);

/* Ends the upload and gives its file, which is closed when the task ends. */
int uploads_take(Uploads *uploads, Task *task, uint64_t id);

/* The upload as it will be once it has `length` bytes, to be read while its parts come. Reading
 * fails if they stop coming. The upload ends with the task. */
Source uploads_follow(Uploads *uploads, Task *task, uint64_t id, size_t length);

/* Ends those that were last touched before `time`. */
void uploads_expire(Uploads *uploads, Micros time);
