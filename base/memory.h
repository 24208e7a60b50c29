/* The process's memory as a whole. */
#pragma once

#include <stddef.h>
#include <sys/param.h> /* MIN and MAX */

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)

#define HUGE_PAGE (2 * MIB)

/* `size`, rounded up to whole pages. */
size_t memory_in_pages(size_t size);

/* malloc, with huge pages for a large block: they take far fewer faults to fill. */
void *memory_allocate(size_t size);

/* Whole pages, huge where they can be, of which any may be unmapped; NULL if there are none. */
void *memory_map(size_t size);
void memory_unmap(void *start, size_t size);

/* Sets the allocator up so that queries reuse their memory while large jobs give theirs back. */
void memory_configure(void);

/* Returns free memory to the system; worth its cost after a large job. */
void memory_trim(void);

/* The least memory limit of a process's cgroups and all their ancestors, or SIZE_MAX. `membership`
 * is a file like /proc/self/cgroup, and `root` is where the cgroups are mounted. */
size_t memory_cgroup_limit(const char *membership, const char *root);
/* What the process may use: the least of the machine's memory, its cgroups' limit and its own. */
size_t memory_available(void);

/* The resident size now. */
size_t memory_resident(void);

/* Hints that the address will be read soon. Without the empty assembly, GCC takes a function that
 * only does this for one without effect, and drops the calls to it. */
static inline void memory_prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile("");
}
