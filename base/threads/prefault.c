#include "base/threads/prefault.h"

#include "base/memory.h"
#include "base/threads/pool.h"

#include <sys/mman.h>
#include <unistd.h>

/* Some milliseconds of clearing, against a tenth of one to start a thread. */
#define WORTH_A_THREAD (8 * MIB)

typedef struct {
    void **arrays;
    size_t count;
    size_t size;
} Prefault;

/* Kernels before 5.14 refuse the advice, and the pages are then faulted in as they are filled. */
static void populate(Task *task, void *context) {
    (void)task;
    const Prefault *prefault = context;
    for (size_t end = prefault->size; end >= HUGE_PAGE; end -= HUGE_PAGE) {
        for (size_t i = 0; i < prefault->count; i++) {
            char *last = (char *)prefault->arrays[i] + end;
            last -= (uintptr_t)last % (size_t)getpagesize();
            size_t length = MIN((size_t)(last - (char *)prefault->arrays[i]), HUGE_PAGE);
            length -= length % (size_t)getpagesize();
            if (madvise(last - length, length, MADV_POPULATE_WRITE) != 0)
                return;
        }
    }
}

SideJob *prefault_start(Task *owner, void *const *arrays, size_t count, size_t size) {
    if (count * size < WORTH_A_THREAD || pool_cores() < 2)
        return NULL;
    Arena *arena = task_new_arena(owner);
    Prefault *prefault = ARENA_NEW(arena, Prefault);
    *prefault = (Prefault){arena_copy(arena, arrays, count, sizeof *arrays), count, size};
    return side_job_start(owner, populate, prefault);
}
