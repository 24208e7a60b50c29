#include "daemon/uploads.h"

#include "base/entropy.h"
#include "base/files.h"

#include <fcntl.h>
#include <unistd.h>

void uploads_init(Uploads *uploads) {
    memset(uploads->slots, 0, sizeof uploads->slots);
    pthread_mutex_init(&uploads->lock, NULL);
}

void uploads_destroy(Uploads *uploads) {
    uploads_expire(uploads, INT64_MAX);
    pthread_mutex_destroy(&uploads->lock);
}

static Upload *find(Uploads *uploads, uint64_t id) {
    for (Upload *upload = uploads->slots; upload < uploads->slots + UPLOADS_AT_ONCE; upload++)
        if (upload->id == id && !upload->busy)
            return upload;
    return NULL;
}

uint64_t uploads_begin(Uploads *uploads, Task *task, const char *folder) {
    uint64_t id = entropy_number(task) | 1;
    int file = files_create_temporary(task, folder);
    pthread_mutex_lock(&uploads->lock);
    Upload *upload = find(uploads, 0);
    if (upload)
        *upload = (Upload){id, file, 0, false, clock_steady()};
    pthread_mutex_unlock(&uploads->lock);
    if (upload)
        return id;
    close(file);
    task_fail(task, ERROR_OVERLOADED, "%d uploads are open already; try again later",
              UPLOADS_AT_ONCE);
}

static Upload *claim(Uploads *uploads, Task *task, uint64_t id) {
    pthread_mutex_lock(&uploads->lock);
    Upload *upload = id ? find(uploads, id) : NULL;
    if (upload)
        upload->busy = true;
    pthread_mutex_unlock(&uploads->lock);
    if (!upload)
        task_fail(
            task, ERROR_NOT_FOUND,
            "there is no such upload: it has ended or expired, or another part is being added");
    return upload;
}

static void hand_back(Uploads *uploads, Upload *upload, bool ended) {
    pthread_mutex_lock(&uploads->lock);
    upload->busy = false;
    upload->touched = clock_steady();
    if (ended)
        upload->id = 0;
    pthread_mutex_unlock(&uploads->lock);
}

typedef struct {
    Upload *upload;
    Text part;
    size_t limit;
} Appending;

static void append(Task *task, void *context) {
    const Appending *appending = context;
    if (appending->upload->size + appending->part.length > appending->limit)
        task_fail(task, ERROR_TOO_LARGE,
                  "the upload exceeds limits.decompressed, which is %zu bytes", appending->limit);
    files_write_all(task, appending->upload->file, appending->part);
    appending->upload->size += appending->part.length;
}

/* A part out of turn leaves the upload as it is; one that cannot be written ends it. */
size_t uploads_append(Uploads *uploads, Task *task, uint64_t id, size_t offset, Text part,
                      size_t limit) {
    Upload *upload = claim(uploads, task, id);
    bool in_turn = offset == upload->size;
    bool failed = in_turn && !task_try(task, append, &(Appending){upload, part, limit});
    size_t size = upload->size;
    if (failed)
        close(upload->file);
    hand_back(uploads, upload, failed);
    if (failed)
        task_raise(task);
    if (!in_turn)
        task_fail(task, ERROR_BAD_REQUEST, "the next part starts at offset %zu, not %zu", size,
                  offset);
    return size;
}

int uploads_take(Uploads *uploads, Task *task, uint64_t id) {
    Upload *upload = claim(uploads, task, id);
    int file = upload->file;
    hand_back(uploads, upload, true);
    return files_adopt(task, file);
}

typedef struct {
    Uploads *uploads;
    uint64_t id;
    size_t length;
} Follower;

/* Finds the upload that a reader follows, even while a part is being written to it. The caller
 * holds the lock. */
static Upload *followed(const Follower *follower) {
    for (size_t i = 0; i < UPLOADS_AT_ONCE && follower->id; i++)
        if (follower->uploads->slots[i].id == follower->id)
            return &follower->uploads->slots[i];
    return NULL;
}

static size_t await_bytes(void *context, Task *task, size_t offset) {
    const Follower *follower = context;
    for (;; clock_sleep(MILLISECOND)) {
        pthread_mutex_lock(&follower->uploads->lock);
        const Upload *upload = followed(follower);
        size_t size = upload ? upload->size : 0;
        pthread_mutex_unlock(&follower->uploads->lock);
        if (!upload)
            task_fail(task, ERROR_NOT_FOUND,
                      "the upload ended before all of its %zu bytes had come", follower->length);
        if (size > follower->length)
            task_fail(task, ERROR_BAD_REQUEST, "the upload has more than the %zu bytes announced",
                      follower->length);
        if (size > offset || size == follower->length)
            return size;
        task_check(task);
    }
}

/* Ends the upload, unless a part is being written to it. It then ends when it expires. */
static void stop_following(void *context) {
    const Follower *follower = context;
    pthread_mutex_lock(&follower->uploads->lock);
    Upload *upload = find(follower->uploads, follower->id);
    if (upload) {
        close(upload->file);
        upload->id = 0;
    }
    pthread_mutex_unlock(&follower->uploads->lock);
}

Source uploads_follow(Uploads *uploads, Task *task, uint64_t id, size_t length) {
    Follower *follower = ARENA_NEW(&task->arena, Follower);
    *follower = (Follower){uploads, id, length};
    pthread_mutex_lock(&uploads->lock);
    const Upload *upload = followed(follower);
    int file = upload ? fcntl(upload->file, F_DUPFD_CLOEXEC, 1) : -1;
    pthread_mutex_unlock(&uploads->lock);
    if (file < 0)
        task_fail(task, ERROR_NOT_FOUND, "there is no such upload: it has ended or expired");
    files_adopt(task, file);
    task_defer(task, stop_following, follower);
    return (Source){.file = file, .await = await_bytes, .context = follower};
}

void uploads_expire(Uploads *uploads, Micros time) {
    pthread_mutex_lock(&uploads->lock);
    for (Upload *upload = uploads->slots; upload < uploads->slots + UPLOADS_AT_ONCE; upload++) {
        if (!upload->id || upload->busy || upload->touched >= time)
            continue;
        close(upload->file);
        upload->id = 0;
    }
    pthread_mutex_unlock(&uploads->lock);
}
