#include "tests/support/failing_io.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <sys/types.h>
#include <time.h>

static atomic_size_t failing_call;
static atomic_size_t calls;
static atomic_bool keeps_failing;
static atomic_int failure;
static atomic_bool skips_waits;
static _Thread_local bool spared;

bool failing_io_set(size_t nth, bool for_good, int cause) {
    bool came = atomic_load(&calls) >= atomic_exchange(&failing_call, 0);
    atomic_store(&calls, 0);
    atomic_store(&keeps_failing, for_good);
    atomic_store(&failure, cause);
    atomic_store(&failing_call, nth);
    return came;
}

void failing_io_skip_waits(bool skip) {
    atomic_store(&skips_waits, skip);
}

void failing_io_spare_this_thread(void) {
    spared = true;
}

typedef enum { CALL_READS, CALL_WRITES, CALL_SYNCS } CallKind;

/* `file` is -1 for a call that takes a path. A full disk can still be read. */
static bool fails(int file, CallKind kind) {
    enum { STANDARD_FILES = 3 };
    size_t nth = atomic_load(&failing_call);
    struct stat status;
    if (!nth || spared || (kind == CALL_READS && atomic_load(&failure) == ENOSPC) ||
        (file >= 0 && (file < STANDARD_FILES || fstat(file, &status) != 0 ||
                       !(S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)))))
        return false;
    size_t call = atomic_fetch_add(&calls, 1) + 1;
    if (call != nth && !(call > nth && atomic_load(&keeps_failing)))
        return false;
    errno = atomic_load(&failure);
    return true;
}

/* RocksDB pauses with usleep. */
int short_usleep(unsigned micros) __asm__("usleep");
__attribute__((used)) int short_usleep(unsigned micros) {
    enum { MICROS_PER_SECOND = 1000000, SHORT_PAUSE = 100 };
    if (atomic_load(&skips_waits) && micros > SHORT_PAUSE)
        micros = SHORT_PAUSE;
    return nanosleep(
        &(struct timespec){micros / MICROS_PER_SECOND, micros % MICROS_PER_SECOND * 1000L}, NULL);
}

/* Defines the C library's function `name` anew. It fails, or else calls the real one. */
// NOLINTBEGIN(bugprone-macro-parentheses): types and lists of parameters take no brackets
#define INTERPOSE(Result, name, parameters, arguments, file, kind)                                 \
    Result failing_##name parameters __asm__(#name);                                               \
    __attribute__((used)) Result failing_##name parameters {                                       \
        static _Atomic(void *) found;                                                              \
        if (!atomic_load(&found))                                                                  \
            atomic_store(&found, dlsym(RTLD_NEXT, #name));                                         \
        union {                                                                                    \
            void *address;                                                                         \
            Result(*call) parameters;                                                              \
        } real = {atomic_load(&found)};                                                            \
        if (fails(file, kind))                                                                     \
            return -1;                                                                             \
        return kind == CALL_SYNCS && atomic_load(&skips_waits) ? 0 : real.call arguments;          \
    }
// NOLINTEND(bugprone-macro-parentheses)

// clang-format off
INTERPOSE(ssize_t, write, (int file, const void *bytes, size_t size), (file, bytes, size), file, CALL_WRITES)
INTERPOSE(ssize_t, pread, (int file, void *bytes, size_t size, off_t at), (file, bytes, size, at), file, CALL_READS)
INTERPOSE(int, fsync, (int file), (file), file, CALL_SYNCS)
INTERPOSE(int, fdatasync, (int file), (file), file, CALL_SYNCS)
INTERPOSE(int, rename, (const char *from, const char *to), (from, to), -1, CALL_WRITES)
// clang-format on
