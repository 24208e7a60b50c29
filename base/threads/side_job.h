/* Work that goes on beside a task's own, on another thread and with a task of its own.
 *
 * The job ends with its owner at the latest, so it may use whatever the owner had when it began. */
#pragma once

#include "base/task.h"

typedef struct SideJob SideJob;

/* If no thread is to be had, the work is done at once. */
SideJob *side_job_start(Task *owner, TaskBody *body, void *context);

/* Waits for the job, and fails the owner if the job failed. What is in its arena stays. */
void side_job_wait(SideJob *job);

/* Waits for the job, and frees it with its arena before the owner would. */
void side_job_end(SideJob *job);
