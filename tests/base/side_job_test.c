#include "base/clock.h"
#include "base/threads/side_job.h"
#include "tests/support/test.h"

static void write_late(Task *task, void *text) {
    clock_sleep(20 * MILLISECOND);
    *(const char **)text = FORMAT("%s", "written");
}

TEST(what_a_side_job_allocates_stays_until_it_is_ended) {
    const char *text = NULL;
    SideJob *job = side_job_start(task, write_late, &text);
    side_job_wait(job);
    EXPECT_TEXT(text, "written");
    side_job_end(job);
}

static void give_up(Task *task, void *context) {
    (void)context;
    task_fail(task, ERROR_DAMAGED, "gave up");
}

static void wait_for_failure(Task *task, void *context) {
    side_job_wait(side_job_start(task, give_up, context));
}

TEST(a_side_job_that_fails_fails_whoever_waits) {
    Error error;
    EXPECT(!task_run(wait_for_failure, NULL, &error) && error.code == ERROR_DAMAGED);
    EXPECT_TEXT(error.message, "gave up");
}

static void start_and_give_up(Task *task, void *text) {
    side_job_start(task, write_late, text);
    give_up(task, NULL);
}

TEST(a_side_job_does_not_outlive_its_owner) {
    const char *text = NULL;
    EXPECT(!task_run(start_and_give_up, &text, &(Error){0}) && text);
}
