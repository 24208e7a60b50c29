/* Makes I/O on files fail, in RocksDB's threads as in ours: the test program has its own write,
 * fsync and so on, which the libraries call in place of the C library's. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Makes the `nth` call from now fail with `cause`, and with `for_good` all later ones too. 0 makes
 * none fail. Returns whether the one that was set before has come. */
bool failing_io_set(size_t nth, bool for_good, int cause);
/* The calling thread's calls are not counted and do not fail. */
void failing_io_spare_this_thread(void);

/* For a test that makes thousands of failures: syncs that do not fail return at once, and RocksDB
 * does not pause for a second after each error in the background. */
void failing_io_skip_waits(bool skip);
