/* A job: a request that a worker thread answers, while the connection's event loop sends the answer
 * on. The worker waits whenever the client falls behind.
 *
 * These functions are for the loop's thread. */
#pragma once

#include "base/threads/pool.h"
#include "daemon/http/connection.h"

/* Runs the exchange, which is routed already, on one of `workers`, and then ends the connection's
 * reply. The job takes over the request's `context`. False if too many jobs are waiting. */
bool job_start(Pool *workers, Connection *connection, Exchange *exchange);
/* If a job is serving the connection, makes it fail soon. */
void job_cancel(Connection *connection);
