#include "base/memory.h"
#include "base/versioned/region.h"
#include "tests/support/test.h"

#include <string.h>
#include <sys/mman.h>

enum { BLOCKS = 40 };

static bool is_mapped(char *byte) {
    char *page = byte - (uintptr_t)byte % memory_in_pages(1);
    return mincore(page, 1, &(unsigned char){0}) == 0;
}

static size_t size_of_block(int number) {
    return number % 3 ? 200 * KIB + (size_t)number : 100;
}

/* Together they are larger than what is expected, and some are too small for a page each. */
static void fill_blocks(Region *region, char *blocks[BLOCKS]) {
    region_expect(region, 4 * MIB);
    for (int i = 0; i < BLOCKS; i++)
        blocks[i] = memset(region_allocate(region, size_of_block(i)), i, size_of_block(i));
}

TEST(a_block_that_shares_huge_pages_goes_alone_and_after_its_readers) {
    Region *region = region_create(task);
    char *blocks[BLOCKS];
    fill_blocks(region, blocks);
    Garbage *garbage = NULL;
    region_commit(region, &garbage);
    region_begin(region, task);
    region_free(region, blocks[4]);
    region_commit(region, &garbage);
    EXPECT(blocks[4][0] == 4);
    region_free_garbage(garbage);
    EXPECT(!is_mapped(blocks[4]) && !is_mapped(blocks[4] + size_of_block(4) - 1));
    for (int i = 0; i < BLOCKS; i++)
        EXPECT(i == 4 || (blocks[i][0] == i && blocks[i][size_of_block(i) - 1] == i));
}

TEST(a_rollback_gives_back_the_pages_that_were_expected) {
    Region *region = region_create(task);
    region_expect(region, 4 * MIB);
    char *block = region_allocate(region, MIB);
    EXPECT(is_mapped(block + 3 * MIB));
    region_rollback(region);
    EXPECT(!is_mapped(block) && !is_mapped(block + 3 * MIB) && region_bytes(region) == 0);
}
