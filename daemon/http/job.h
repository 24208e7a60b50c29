/* A job: a request that a worker answers, while its loop sends the answer on with back-pressure.
 *
 * Only the loop touches libevent's request. These functions are the loop's too. */
#pragma once

#include "daemon/http/loop.h"

typedef struct Job Job;

/* Runs the request of `model` anew. False if too many wait already. */
bool job_start(Connection *connection, struct evhttp_request *request, const Exchange *model);

/* Makes it fail soon. */
void job_cancel(Job *job);

/* Its connection is closing. */
void job_lose_client(Job *job);
