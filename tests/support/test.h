/* What tests are made of. Each runs in a task of its own; if that fails, so does the test. */
#pragma once

#include "base/buffer.h"

#include <CUnit/CUnit.h>

void test_register(const char *file, const char *name, CU_TestFunc run);
void test_run(void (*body)(Task *task));

#define TEST(name)                                                                                 \
    static void name(Task *task);                                                                  \
    static void run_##name(void) {                                                                 \
        test_run(name);                                                                            \
    }                                                                                              \
    __attribute__((constructor)) static void register_##name(void) {                               \
        test_register(__FILE__, #name, run_##name);                                                \
    }                                                                                              \
    static void name(__attribute__((unused)) Task *task)

/* Ends the test with a sentence unless `holds`. */
void test_expect(Task *task, bool holds, const char *file, int line, const char *format, ...)
    PRINTF_LIKE(5, 6);

#define EXPECT_THAT(holds, ...) test_expect(task, holds, __FILE__, __LINE__, __VA_ARGS__)
#define EXPECT(holds) EXPECT_THAT(holds, "%s", #holds)

void test_expect_text(Task *task, const char *found, const char *wanted, bool whole,
                      const char *file, int line);

#define EXPECT_TEXT(found, wanted) test_expect_text(task, found, wanted, true, __FILE__, __LINE__)
#define EXPECT_PART(found, wanted) test_expect_text(task, found, wanted, false, __FILE__, __LINE__)

#define FORMAT(...) text_format(&task->arena, __VA_ARGS__).bytes

/* Runs `body` in a task of its own for each seed from 1 to `usual`, or to TRODDEN_SEEDS if that is
 * set. Its context points to the seed, a uint64_t. */
void test_each_seed(Task *task, uint64_t usual, TaskBody *body);

/* Makes the `nth` allocation of our own code on this thread fail; 0 for none. Returns whether the
 * one that was set before has come. */
bool test_fail_allocation(size_t nth);
