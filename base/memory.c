#include "base/memory.h"

#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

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

void memory_trim(void) {
#ifdef __GLIBC__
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

size_t memory_available(void) {
    char line[512];
    char own_group[600];
    snprintf(own_group, sizeof own_group, "/sys/fs/cgroup%s/memory.max",
             read_line("/proc/self/cgroup", "0::", line, sizeof line));
    const char *limits[] = {own_group, "/sys/fs/cgroup/memory.max",
                            "/sys/fs/cgroup/memory/memory.limit_in_bytes"};
    size_t available = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    for (size_t i = 0; i < sizeof limits / sizeof *limits; i++) {
        size_t limit = read_limit(limits[i]);
        available = MIN(available, limit);
    }
    struct rlimit address_space;
    if (getrlimit(RLIMIT_AS, &address_space) == 0)
        available = MIN(available, address_space.rlim_cur);
    return available;
}

size_t memory_resident(void) {
    char line[256];
    return strtoull(read_line("/proc/self/status", "VmRSS:", line, sizeof line), NULL, 10) * KIB;
}
