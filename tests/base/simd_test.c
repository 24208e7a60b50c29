#include "base/simd.h"
#include "tests/support/random.h"
#include "tests/support/test.h"

enum { LONGEST = 200, ROUNDS = 2000 };

static size_t fill_ascending(Random *random, uint32_t *items) {
    size_t count = random_below(random, LONGEST);
    for (size_t i = 0; i < count; i++)
        items[i] = (i ? items[i - 1] : INT32_MAX - 100) + 1 + random_below(random, 3);
    return count;
}

TEST(every_version_selects_and_intersects_as_a_plain_loop) {
    Random random = {1, &task->arena};
    uint32_t a[LONGEST];
    uint32_t b[LONGEST];
    uint32_t out[LONGEST + SIMD_SLACK];
    for (size_t round = 0, rank = 0; round < ROUNDS;
         round++, rank = simd_version(rank + 1) ? rank + 1 : 0) {
        const Simd *version = simd_version(rank);
        size_t a_count = fill_ascending(&random, a);
        size_t b_count = fill_ascending(&random, b);
        uint32_t first = random_below(&random, (uint32_t)a_count + 1);
        size_t count = version->select(a, first, (uint32_t)a_count, 3, 1, out);
        size_t at = 0;
        bool right = true;
        for (size_t i = first; i < a_count; i++)
            right &= a[i] % 4 != 1 || (at < count && out[at++] == i);
        EXPECT_THAT(right && at == count, "%s selects wrongly", version->name);
        count = version->intersect(a, a_count, b, b_count, out);
        at = 0;
        for (size_t i = 0; i < a_count * b_count; i++)
            right &=
                a[i / b_count] != b[i % b_count] || (at < count && out[at++] == a[i / b_count]);
        EXPECT_THAT(right && at == count, "%s intersects wrongly", version->name);
    }
}

TEST(every_version_finds_what_memmem_finds) {
    Random random = {2, &task->arena};
    for (size_t round = 0, rank = 0; round < ROUNDS;
         round++, rank = simd_version(rank + 1) ? rank + 1 : 0) {
        char bytes[LONGEST];
        for (size_t i = 0; i < LONGEST; i++)
            bytes[i] = "ab\0\xE9"[random_below(&random, 4)];
        Text needle = {bytes, 1 + random_below(&random, 6)};
        size_t start = 6 + random_below(&random, LONGEST - 6);
        Text haystack = {bytes + start, LONGEST - start};
        EXPECT_THAT(simd_version(rank)->find(haystack, needle) ==
                        memmem(haystack.bytes, haystack.length, needle.bytes, needle.length),
                    "%s finds wrongly", simd_version(rank)->name);
    }
}
