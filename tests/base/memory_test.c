#include "base/files.h"
#include "base/memory.h"
#include "tests/support/fixture.h"

#include <stdio.h>

static void write_file(Task *task, const char *folder, const char *name, const char *content) {
    files_make_folder(task, folder);
    FILE *file = fopen(FORMAT("%s/%s", folder, name), "we");
    EXPECT(file && fputs(content, file) >= 0 && fclose(file) == 0);
}

TEST(the_limit_of_a_cgroup_further_up_counts) {
    const char *root = FORMAT("%s/cgroups", fixture_open_on_disk(task, "")->folder);
    write_file(task, FORMAT("%s/a/b/c", root), "memory.max", "max\n");
    write_file(task, FORMAT("%s/a/b", root), "memory.max", "9000\n");
    write_file(task, FORMAT("%s/a", root), "memory.max", "5000\n");
    write_file(task, FORMAT("%s/memory/x", root), "memory.limit_in_bytes", "7000\n");
    static const struct {
        const char *membership;
        size_t limit;
    } CASES[] = {
        {"0::/a/b/c\n", 5000}, {"0::/\n", SIZE_MAX}, {"3:cpu:/\n4:memory:/x/y\n0::/\n", 7000}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        write_file(task, root, "membership", CASES[i].membership);
        EXPECT(memory_cgroup_limit(FORMAT("%s/membership", root), root) == CASES[i].limit);
    }
}
