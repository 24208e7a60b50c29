/* Has another thread fault in fresh memory that this one is about to fill.
 *
 * The kernel clears a page when it is first touched, and in a virtual machine that can cost twice
 * as much as filling it. The job works from the back, so the two threads share that cost and meet
 * once. It changes no byte, and nothing depends on it. */
#pragma once

#include "base/threads/side_job.h"

/* For `count` arrays of `size` bytes each, which are filled side by side. NULL if they are too
 * small to be worth a thread. They may not be freed before the job ends. */
SideJob *prefault_start(Task *owner, void *const *arrays, size_t count, size_t size);
