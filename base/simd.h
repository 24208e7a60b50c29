/* The loops that vector instructions speed up, in one version per instruction set. */
#pragma once

#include "base/text.h"

/* A kernel may write this many items past the last one that it counts. */
enum { SIMD_SLACK = 16 };

typedef struct {
    const char *name;

    /* Writes each `i` from `first` up to `end` with `(words[i] & mask) == wanted`. */
    size_t (*select)(const uint32_t *words, uint32_t first, uint32_t end, uint32_t mask,
                     uint32_t wanted, uint32_t *out);

    /* Writes the items that two strictly ascending arrays share. */
    size_t (*intersect)(const uint32_t *a, size_t a_count, const uint32_t *b, size_t b_count,
                        uint32_t *out);

    /* The first occurrence of `needle`, or NULL. */
    const char *(*find)(Text haystack, Text needle);
} Simd;

/* The version at `rank` among those that this processor runs, widest first; NULL past the last,
 * which is portable C. */
const Simd *simd_version(size_t rank);

static inline const Simd *simd(void) {
    return simd_version(0);
}
