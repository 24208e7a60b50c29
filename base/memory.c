#include "base/memory.h"

#include <limits.h>
#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* Blocks from this size on are mapped, so they go back to the system when freed. It is two huge
 * pages, so that such a block holds at least one whole. */
#define MAPPED_BLOCK (4 * MIB)

size_t memory_in_pages(size_t size) {
    return roundup(size, (size_t)getpagesize());
}

static void ask_for_huge_pages(char *start, size_t size) {
    size_t skipped = memory_in_pages((uintptr_t)start) - (uintptr_t)start;
    madvise(start + skipped, size - skipped, MADV_HUGEPAGE);
}

void *memory_allocate(size_t size) {
    char *block = malloc(size);
    if (block && size >= MAPPED_BLOCK)
        ask_for_huge_pages(block, size);
    return block;
}

void *memory_map(size_t size) {
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    ask_for_huge_pages(start, size);
    return start;
}

void memory_unmap(void *start, size_t size) {
    munmap(start, size);
}

void memory_configure(void) {
#ifdef __GLIBC__
    mallopt(M_MXFAST, 0); /* or each arena's first chunk would have the fast bins merged */
    mallopt(M_MMAP_THRESHOLD, MAPPED_BLOCK);
    mallopt(M_TRIM_THRESHOLD, 2 * MAPPED_BLOCK);
#endif
}

/* A sanitizer replaces malloc, so glibc's is never set up, and two threads that trim it can crash.
 */
void memory_trim(void) {
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
    malloc_trim(0);
#endif
}

/* The text after `prefix` on the first line of the file that starts with it, or "". */
static const char *read_line(const char *path, const char *prefix, char *line, size_t size) {
    FILE *file = fopen(path, "re");
    if (!file)
        return "";
    bool found = false;
    while (!found && fgets(line, (int)size, file))
        found = strncmp(line, prefix, strlen(prefix)) == 0;
    fclose(file);
    if (!found)
        return "";
    line[strcspn(line, "\n")] = '\0';
    return line + strlen(prefix);
}

static size_t read_limit(const char *path) {
    char line[64];
    size_t limit = strtoull(read_line(path, "", line, sizeof line), NULL, 10);
    return limit ? limit : SIZE_MAX;
}

/* The least limit in `file` of a cgroup and of each above it. Shortens `group` as it climbs. */
static size_t least_limit_upwards(const char *root, const char *controller, char *group,
                                  const char *file) {
    size_t least = SIZE_MAX;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        char path[2 * PATH_MAX];
        *end = '\0';
        snprintf(path, sizeof path, "%s%s%s/%s", root, controller, group, file);
        size_t limit = read_limit(path);
        least = MIN(least, limit);
    }
    return least;
}

/* A line is "0::GROUP" for version 2 of cgroups, and "NUMBER:memory:GROUP" for version 1. */
size_t memory_cgroup_limit(const char *membership, const char *root) {
    FILE *file = fopen(membership, "re");
    size_t least = SIZE_MAX;
    for (char line[PATH_MAX]; file && fgets(line, sizeof line, file);) {
        line[strcspn(line, "\n")] = '\0';
        char *version_1 = strstr(line, ":memory:");
        size_t limit = SIZE_MAX;
        if (strncmp(line, "0::", strlen("0::")) == 0)
            limit = least_limit_upwards(root, "", line + strlen("0::"), "memory.max");
        else if (version_1)
            limit = least_limit_upwards(root, "/memory", version_1 + strlen(":memory:"),
                                        "memory.limit_in_bytes");
        least = MIN(least, limit);
    }
    if (file)
        fclose(file);
    return least;
}

size_t memory_available(void) {
    size_t machine = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    size_t available = memory_cgroup_limit("/proc/self/cgroup", "/sys/fs/cgroup");
    available = MIN(available, machine);
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0)
        available = MIN(available, limit.rlim_cur);
    if (getrlimit(RLIMIT_DATA, &limit) == 0)
        available = MIN(available, limit.rlim_cur);
    return available;
}

size_t memory_resident(void) {
    char line[256];
    return strtoull(read_line("/proc/self/status", "VmRSS:", line, sizeof line), NULL, 10) * KIB;
}
