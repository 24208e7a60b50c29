#include "tests/support/test.h"

#include "base/log.h"

#include <CUnit/Basic.h>
#include <stdlib.h>

enum { MOST_TESTS = 512 };

static struct {
    const char *file;
    const char *name;
    CU_TestFunc run;
} tests[MOST_TESTS];
static size_t test_count;

void test_register(const char *file, const char *name, CU_TestFunc run) {
    tests[test_count].file = strstr(file, "tests/");
    tests[test_count].name = name;
    tests[test_count++].run = run;
}

static void run_body(Task *task, void *body) {
    (*(void (**)(Task *))body)(task);
}

void test_run(void (*body)(Task *task)) {
    Error error;
    bool passed = task_run(run_body, &body, &error);
    CU_assertImplementation(passed, 0, passed ? "" : error.message, "", "", CU_FALSE);
}

void test_expect(Task *task, bool holds, const char *file, int line, const char *format, ...) {
    if (holds) {
        CU_PASS();
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    error_set_list(&task->error, ERROR_SYSTEM, format, arguments);
    va_end(arguments);
    error_prefix(&task->error, "%s:%d: ", strstr(file, "tests/"), line);
    task_raise(task);
}

void test_expect_text(Task *task, const char *found, const char *wanted, bool whole,
                      const char *file, int line) {
    test_expect(task, whole ? strcmp(found, wanted) == 0 : strstr(found, wanted) != NULL, file,
                line, "wanted \"%.400s\", found \"%.400s\"", wanted, found);
}

void test_each_seed(Task *task, uint64_t usual, TaskBody *body) {
    const char *given = getenv("TRODDEN_SEEDS");
    for (uint64_t seed = 1; seed <= (given ? strtoull(given, NULL, 10) : usual); seed++) {
        if (task_run(body, &seed, &task->error))
            continue;
        error_prefix(&task->error, "seed %llu: ", (unsigned long long)seed);
        task_raise(task);
    }
}

static _Thread_local size_t allocations_left;

bool test_fail_allocation(size_t nth) {
    bool came = !allocations_left;
    allocations_left = nth;
    return came;
}

static bool allocation_fails(void) {
    return allocations_left && !--allocations_left;
}

/* The linker's names for the two sides of a wrapped function. */
void *real_malloc(size_t size) __asm__("__real_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *real_realloc(void *block, size_t size) __asm__("__real_realloc");
void *wrapped_malloc(size_t size) __asm__("__wrap_malloc");
void *wrapped_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void *wrapped_realloc(void *block, size_t size) __asm__("__wrap_realloc");

__attribute__((used)) void *wrapped_malloc(size_t size) {
    return allocation_fails() ? NULL : real_malloc(size);
}

__attribute__((used)) void *wrapped_calloc(size_t count, size_t size) {
    return allocation_fails() ? NULL : real_calloc(count, size);
}

__attribute__((used)) void *wrapped_realloc(void *block, size_t size) {
    return allocation_fails() ? NULL : real_realloc(block, size);
}

/* An argument picks the tests that have it in their file's name or their own. */
int main(int count, char **arguments) {
    log_set_level(getenv("TRODDEN_TEST_LOG") ? LOG_DEBUG : LOG_ERROR + 1);
    CU_initialize_registry();
    CU_pSuite suite = NULL;
    for (size_t i = 0; i < test_count; i++) {
        if (count > 1 && !strstr(tests[i].file, arguments[1]) &&
            !strstr(tests[i].name, arguments[1]))
            continue;
        if (!suite || strcmp(suite->pName, tests[i].file) != 0)
            suite = CU_add_suite(tests[i].file, NULL, NULL);
        CU_add_test(suite, tests[i].name, tests[i].run);
    }
    CU_basic_set_mode(CU_BRM_NORMAL);
    CU_basic_run_tests();
    bool passed = CU_get_number_of_tests_run() && !CU_get_number_of_failures();
    CU_cleanup_registry();
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
