/* Preloaded into the daemon, this makes its disk fail on demand. While the file named by
 * FAILING_DISK exists with ".full" after it, writes to files fail; with ".broken", syncs do. */
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool fails(int file, const char *ending, int cause) {
    char path[PATH_MAX];
    struct stat status;
    const char *flag = getenv("FAILING_DISK");
    snprintf(path, sizeof path, "%s.%s", flag ? flag : "", ending);
    if (file == STDERR_FILENO || fstat(file, &status) != 0 || !S_ISREG(status.st_mode) ||
        access(path, F_OK) != 0)
        return false;
    errno = cause;
    return true;
}

ssize_t failing_write(int file, const void *bytes, size_t size) __asm__("write");
int failing_fdatasync(int file) __asm__("fdatasync");

ssize_t failing_write(int file, const void *bytes, size_t size) {
    return fails(file, "full", ENOSPC) ? -1 : syscall(SYS_write, file, bytes, size);
}

int failing_fdatasync(int file) {
    return fails(file, "broken", EIO) ? -1 : (int)syscall(SYS_fdatasync, file);
}
